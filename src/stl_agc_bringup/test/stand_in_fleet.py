"""Two robots on stand-in bases, one of them on another computer, for runs on hardware."""

import sys
from contextlib import contextmanager
from pathlib import Path

from live_commands import saved, two_robots

sys.path.append(str(Path(__file__).resolve().parents[2] / "stl_agc_controller/test"))

import stand_in_bases as stand_ins

MODEL = {
    "type": "omni",
    "wheel_radius": 0.05,
    "body_radius": 0.15,
    "wheel_offset": 0,
    "max_wheel_speed": 12,
}


def mission(folder, seconds, team=False, **changes):
    scenario = two_robots(seconds, defaults={"model": MODEL}, **changes)
    if team:
        scenario["agents"]["b"]["task"] += " and F[0,9] (norm(p - a.p) <= 0.8)"
    for agent in scenario["agents"].values():
        agent["pose"] = {"timeout": 1.0}  # the machine that runs the tests may be busy
    scenario["agents"]["b"]["host"] = "elsewhere"
    return saved(folder, {**scenario, "max_gap": 2.0})


@contextmanager
def bases(**starts):
    """Yield each base's true path as it grows: rows of wall time, x, y and theta."""
    floor = stand_ins.Floor(f"floor_{'_'.join(starts)}")
    try:
        yield {name: stand_ins.Base(floor.node, name, at).path for name, at in starts.items()}
    finally:
        floor.close()
