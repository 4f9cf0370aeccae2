"""A bag, and what to judge it by: the options that `analyze` and `replay` share."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stl_agc_core.errors import BagError

if TYPE_CHECKING:
    from stl_agc_core.judging.recording import Recording

DESCRIPTIONS = {
    "bag": "a bag's folder or file, or a CSV or TUM file",
    "scenario": "a scenario to judge by, in place of any in the bag",
    "topic": "one topic to judge, by the task",
    "frame": "the frame to follow on /tf, or on a topic that has several",
    "task": "the formula that the topic's or the file's signals must meet",
    "max_gap": "seconds between two samples beyond which the time in between is unknown",
    "body": "the name or index of the pose to follow, where a message or a file has several",
    "in": "the frame to judge in, reached through /tf",
    "up": "the vertical axis of the poses: z or y",
}
_PLACEHOLDERS = {
    "scenario": "S",
    "topic": "T",
    "frame": "F",
    "task": "FORMULA",
    "max_gap": "S",
    "body": "B",
    "in": "FRAME",
    "up": "AXIS",
}


def _not_empty(text: str) -> str:
    """Refuse what an unset variable gives: something else would be judged, and might pass."""
    if not text:
        raise argparse.ArgumentTypeError("it is empty")
    return text


@dataclass(frozen=True)
class BagSource:
    """The options as the user typed them; empty where not given."""

    bag: str
    scenario: str = ""
    topic: str = ""
    frame: str = ""
    task: str = ""
    max_gap: str = ""
    body: str = ""
    within: str = ""
    """The option `in`."""
    up: str = ""

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        """Add BAG and the options."""
        parser.add_argument("bag", metavar="BAG", type=_not_empty, help=DESCRIPTIONS["bag"])
        for name, placeholder in _PLACEHOLDERS.items():
            option = "--" + name.replace("_", "-")
            kind = str if name in ("frame", "body") else _not_empty  # a listing may give none
            parser.add_argument(option, metavar=placeholder, type=kind, help=DESCRIPTIONS[name])

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> BagSource:
        """Pick the options out of command-line arguments, launch arguments or parameters."""
        return cls(*(values.get(name) or "" for name in DESCRIPTIONS))

    def options(self) -> dict[str, str]:
        """Return what `of` takes."""
        return dict(zip(DESCRIPTIONS, astuple(self), strict=True))

    def read(self) -> Recording:
        """Return the recording; raise `NoScenarioError` if nothing says what to judge it by."""
        from stl_agc_analysis.bags import list_contents, read_recording, read_stream
        from stl_agc_core.scenario.loader import load_scenario

        stream = self.topic or self.frame or self.body
        choices: dict[str, Any] = {"within": self.within or None, "up": self.up or None}
        if self.scenario and (stream or self.task):
            raise BagError("--scenario names its own topics and tasks", "Give it, or --topic.")
        if self.task:
            chosen = (self.topic or None, self.task, self.frame or None, self._seconds())
            return read_stream(self.bag, *chosen, body=self.body or None, **choices)
        if stream:
            topics = list_contents(self.bag).topics if self.topic else []
            fields = next((t.fields for t in topics if t.topic == "/" + self.topic.strip("/")), ())
            offer = f" Its fields are {', '.join(fields[:60])}." if fields else ""
            raise BagError("there is nothing to judge the stream by", f"Add --task FORMULA.{offer}")
        scenario = load_scenario(self.scenario) if self.scenario else None
        return read_recording(self.bag, scenario, self._seconds(), **choices)

    def keep_out(self, out: Path | None) -> None:
        """Refuse a result folder inside a rosbag2 folder, which is never altered."""
        bag, folder = Path(self.bag).resolve(), (out or Path("results")).resolve()
        homes = (bag.parent,) if bag.is_file() else (bag, bag / "bag")
        if any(folder.is_relative_to(h) and (h / "metadata.yaml").is_file() for h in homes):
            raise BagError("results would go inside the bag", "Give --out elsewhere.", str(folder))

    def _seconds(self) -> float | None:
        try:
            return float(self.max_gap) if self.max_gap else None
        except ValueError:
            raise BagError(f"{self.max_gap!r} is no number", "Give seconds.", "--max-gap") from None
