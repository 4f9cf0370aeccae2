"""A bag, and what to judge it by: the options that `analyze` and `replay` share."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stl_agc_core.errors import BagError

if TYPE_CHECKING:
    from stl_agc_core.judging.recording import Recording

DESCRIPTIONS = {
    "bag": "a bag's folder or file",
    "scenario": "a scenario to judge by, in place of any in the bag",
    "topic": "one pose topic to judge, by the task",
    "frame": "the frame to follow on /tf, or on a topic that has several",
    "task": "the formula that the topic's poses must meet",
    "max_gap": "seconds between two poses beyond which the time in between is unknown",
}
_PLACEHOLDERS = {"scenario": "S", "topic": "T", "frame": "F", "task": "FORMULA", "max_gap": "S"}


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

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        """Add BAG and the options."""
        parser.add_argument("bag", metavar="BAG", type=_not_empty, help=DESCRIPTIONS["bag"])
        for name, placeholder in _PLACEHOLDERS.items():
            option = "--" + name.replace("_", "-")
            kind = str if name == "frame" else _not_empty  # a listing may give an empty frame
            parser.add_argument(option, metavar=placeholder, type=kind, help=DESCRIPTIONS[name])

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> BagSource:
        """Pick the options out of command-line arguments, launch arguments or parameters."""
        return cls(**{field.name: values[field.name] or "" for field in fields(cls)})

    def read(self) -> Recording:
        """Return the recording; raise `NoScenarioError` if nothing says what to judge it by."""
        from stl_agc_analysis.bags import list_pose_streams, read_recording, read_stream
        from stl_agc_core.scenario.loader import load_scenario

        topic = self.topic or ("/tf" if self.frame else "")
        if self.scenario and (topic or self.task):
            raise BagError("--scenario names its own topics and tasks", "Give it, or --topic.")
        if topic and not self.task:
            raise BagError("there is nothing to judge the stream by", "Add --task FORMULA.")
        if self.task and not topic:
            topics = dict.fromkeys(s.topic for s in list_pose_streams(self.bag)[0] if s.messages)
            choice = f"Give --topic, one of: {', '.join(topics)}." if topics else "It has no poses."
            raise BagError("--task needs a stream to judge", choice, self.bag)
        if topic:
            return read_stream(self.bag, topic, self.task, self.frame or None, self._seconds())
        scenario = load_scenario(self.scenario) if self.scenario else None
        return read_recording(self.bag, scenario, self._seconds())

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
