"""Real nodes on stand-in bases that are set up wrongly: the stop, the calibration, and the goal."""

import itertools
import math
import subprocess
import sys
from typing import Any

from benchmarks.bench import bench
from benchmarks.rows import Row
from stl_agc_core.scenario.loader import load_scenario

GOAL = (1.0, 0.5)
ROBOT = {
    "start": [0, 0, 0],
    "task": f"G[10,11] (norm(p - {list(GOAL)}) <= 0.05 and abs(deg(theta)) <= 10)",
    "pose": {"type": "PoseStamped"},
    "command": {"type": "WheelSpeeds"},
}
BASE = {"pose": "PoseStamped", "command": "WheelSpeeds", "delay": 0.06, "lag": 0.05, "noise": 0.002}
MISTAKES: list[tuple[str, dict[str, Any]]] = [
    *((f"sign of wheel {k}", {"signs": [1 - 2 * (i == k) for i in range(3)]}) for k in range(3)),
    *(("wrong order", {"order": order}) for order in list(itertools.permutations(range(3)))[1:]),
    *(("turned", {"marker": (0, 0, math.radians(a))}) for a in (90, 180)),
    ("y-up", {"y_up": True}),
]
SHIFTED = {"marker": (0.06, -0.053, math.radians(30))}


def stopped(mistake: dict[str, Any]) -> tuple[float, str]:
    """Return how far the robot gets, and the reason of its stop."""
    from controller_rig import wait_for

    with bench({"a": ROBOT}) as rig:
        base = rig.base("a", **BASE, **mistake)
        rig.spawn("controller", "a")
        rig.start()
        reason = rig.status("a", cause=lambda c: c in ("wrong_motion", "mission_over")).reason
        rows = len(base.path)
        wait_for(lambda: len(base.path) > rows + 25, "the base to come to rest")
        return max(math.hypot(x, y) for _, x, y, _ in base.path), reason


def calibrated(mistake: dict[str, Any]) -> tuple[bool, float, float]:
    """Calibrate, then run. Return whether the goal is truly met, and the marker's errors."""
    from controller_rig import within_goal

    with bench({"a": ROBOT}) as rig:
        base = rig.base("a", **BASE, **mistake)
        words = ["calibrate", rig.path, "--agent", "a", "--to", rig.path, "--start"]
        if rig.run([sys.executable, "-m", "stl_agc_bringup", *words]).wait():
            raise subprocess.SubprocessError(f"calibrate failed for {mistake}")
        rig.scenario = load_scenario(rig.path)
        rig.spawn("controller", "a")
        rig.start()
        rig.status("a", state="finished", time=lambda t: t > 11.3)
        met = within_goal(base.path, rig.started + 10, rig.started + 11, GOAL, 0.05, 0.0, 10)
        found = rig.scenario.agents["a"].pose.offset
        turn = math.degrees(math.remainder(found[2] - base.marker[2], math.tau))
        return met, math.dist(found[:2], base.marker[:2]), abs(turn)


def run(quick: bool = False) -> list[Row]:
    """Try each mistake once, on a base of 0.6 m/s with a goal a metre away."""
    with bench({"a": ROBOT}):  # puts the rig on the path
        mistakes = MISTAKES[:1] if quick else MISTAKES
    stops = [stopped(mistake) for _, mistake in mistakes]
    farthest = max(distance for distance, _ in stops)
    named = sum(words in reason for (words, _), (_, reason) in zip(mistakes, stops, strict=True))
    trials = [calibrated(mistake) for _, mistake in [*mistakes, ("", SHIFTED)]]
    met, place, yaw = sum(t[0] for t in trials), *(max(t[k] for t in trials) for k in (1, 2))
    figures = [
        ("Farthest that a wrong robot gets", f"{farthest:.2f} m", "0.3 m", farthest <= 0.3),
        ("Stopped with the cause named", f"{named} of {len(stops)}", "all", named == len(stops)),
        ("Goal truly met once calibrated", f"{met} of {len(trials)}", "all", met == len(trials)),
        ("Error in the marker's place", f"{1e3 * place:.1f} mm", "10 mm", place <= 0.01),
        ("Error in the marker's yaw", f"{yaw:.1f} deg", "2 deg", yaw <= 2),
    ]
    return [Row(figure, ours, "", "", floor, bool(ok)) for figure, ours, floor, ok in figures]
