"""Run the benchmarks, and print each one's figures as a Markdown table."""

import argparse
import importlib
import subprocess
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
    chosen = arguments.topics or topics()
    if len(chosen) == 1:
        return 0 if _measure(chosen[0], arguments.quick) else 1
    # A process each: what one topic imports would count in the peak memory of the next.
    command = [sys.executable, "-m", "benchmarks", *["--quick"] * arguments.quick]
    failures = sum(subprocess.call([*command, topic]) != 0 for topic in chosen)
    return 1 if failures else 0


def _measure(topic: str, quick: bool) -> bool:
    """Print the topic's table, and return whether its floors are met."""
    rows: list[Row] = importlib.import_module(f"benchmarks.{topic}").run(quick)
    cells = [(*row[:-1], ("yes" if row.met else "NO") if row.floor else "") for row in rows]
    table = ["| " + " | ".join(line) + " |" for line in (HEADER, ["---"] * len(HEADER), *cells)]
    print(f"\n## {topic}\n", *table, sep="\n", flush=True)
    return all(row.met for row in rows)


if __name__ == "__main__":
    sys.exit(main())
