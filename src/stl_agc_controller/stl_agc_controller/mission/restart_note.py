"""The file from which a restarted controller learns which mission it was in."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

from stl_agc_controller.mission.start_signal import Mission
from stl_agc_core.geometry.poses import Anchor

_VERSION = 1


@dataclass(frozen=True)
class Note:
    """What a controller cannot find out again by itself."""

    mission: Mission
    anchor: Anchor | None
    emergency: bool
    heir: str
    """The `scenario` parameter of the node that may rejoin on this note's word alone.

    It is empty after an orderly exit: whoever stops a controller and starts it again does not
    expect motion, unless the mission is still announced.
    """


class Memory:
    """One agent's note. It does not outlast a reboot, as odometry does not."""

    def __init__(self, folder: str, agent: str) -> None:
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        self.path = Path(folder or home / "stl_agc", f"{agent}.domain_{domain}.json")

    def recall(self) -> Note | None:
        """Return the note, unless it is missing, damaged or out of date."""
        try:
            kept = json.loads(self.path.read_text(encoding="utf-8"))
            if kept["version"] != _VERSION or kept["boot"] != _boot():
                return None
            fields = kept["mission"]
            times = {key: int(fields[key]) for key in ("start_ns", "sent_ns")}
            lists = {key: tuple(fields.get(key, ())) for key in ("agents", "plans")}
            mission = Mission(**{**fields, **times, **lists})
            anchor = Anchor(*map(float, kept["anchor"])) if kept["anchor"] else None
            return Note(mission, anchor, bool(kept["emergency"]), kept["heir"])
        except (OSError, ValueError, TypeError, KeyError):
            return None

    def keep(self, note: Note) -> str:
        """Write the note, and return what went wrong: a full disk must not stop control."""
        draft = self.path.with_suffix(".draft")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            # If the new note cannot be written, no note is safer than the old one.
            self.path.unlink(missing_ok=True)
            fields = {"version": _VERSION, "boot": _boot(), **asdict(note)}
            draft.write_text(json.dumps(fields), encoding="utf-8")
            draft.replace(self.path)
        except OSError as error:
            return f"cannot write {self.path} ({error.strerror}), so a restart may not rejoin"
        return ""


def _boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip()
    except OSError:
        return ""
