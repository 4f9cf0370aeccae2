"""Run the benchmarks, and print each one's figures as a Markdown table."""

import argparse
import importlib
import sys
from pathlib import Path

from benchmarks.rows import Row

HEADER = ("Figure", "Ours", "Peer", "Ratio", "Floor", "Met")


def topics() -> list[str]:
    """Return the modules beside this one that are benchmarks."""
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [file.stem for file in files if "\ndef run(quick" in file.read_text(encoding="utf-8")]


def main() -> int:
    """Return 0 if every floor is met."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics()))
    parser.add_argument("--quick", action="store_true", help="smaller runs, as a smoke test")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(topics()):
        parser.error(f"no benchmark is called {min(unknown)}; choose from {', '.join(topics())}")
    all_met = True
    for topic in arguments.topics or topics():
        rows: list[Row] = importlib.import_module(f"benchmarks.{topic}").run(arguments.quick)
        cells = [(*row[:-1], ("yes" if row.met else "NO") if row.floor else "") for row in rows]
        table = ["| " + " | ".join(line) + " |" for line in (HEADER, ["---"] * len(HEADER), *cells)]
        print(f"\n## {topic}\n", *table, sep="\n", flush=True)
        all_met = all_met and all(row.met for row in rows)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
