"""What `calibrate` measures of each mistake on the simulated plant, and whether the goal is met."""

import itertools
import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from benchmarks.motion import CONDITIONS, MISTAKES, in_conditions
from benchmarks.rows import Row
from stl_agc_bringup.calibration.corrections import corrections
from stl_agc_bringup.calibration.rewriting import rewrite
from stl_agc_bringup.calibration.set_up import likeliest
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict

TESTS = Path(__file__).parents[1] / "src/stl_agc_bringup/test/calibration"
FAULTS = [
    *(fault for _, fault in MISTAKES),
    {"type": "marker_offset", "by": [0.06, -0.053, "30 deg"]},
]
GOAL = "G[9,10] (norm(p - [0.8, 0.6]) <= 0.05 and abs(deg(theta) - 45) <= 10)"


class Errors(NamedTuple):
    """One calibration, in metres, degrees and seconds."""

    offset: float
    yaw: float
    timing: float
    farthest: float
    home: float
    goal: float
    heading: float


def trial(conditions: str, fault: dict[str, Any], command: str, seed: int, folder: Path) -> Errors:
    """Calibrate a robot that stands on its start, and send it to its goal with the result."""
    from simulated_calibration import SimulatedRobot

    heading = float(np.random.default_rng(seed).uniform(-3, 3))
    model = {"wheel_radius": 0.05, "body_radius": 0.15, "max_wheel_speed": 12}
    agent = {"model": model, "start": [0, 0, heading], "task": GOAL, "command": {"type": command}}
    real = {**in_conditions(conditions), "faults": [{**fault, "agent": "a", "at": 0}]}
    truth = scenario_from_dict({**real, "agents": {"a": agent}})
    file = folder / "scenario.yaml"
    file.write_text(yaml.safe_dump({"rate": truth.rate, "agents": {"a": agent}}))
    scenario, robot = load_scenario(file), SimulatedRobot(truth, seed)
    response = robot.calibrate(scenario)
    set_up = likeliest(scenario.agents["a"], response)
    rewrite(file, file, corrections(scenario, scenario.agents["a"], response, set_up))
    written = load_scenario(file)
    found, real_offset = written.agents["a"].pose.offset, truth.faults[0].by or (0, 0, 0)
    timings = [s.conditions.delay + s.conditions.motor_lag for s in (written, truth)]
    x, y, theta = SimulatedRobot(truth, seed + 1).follow(written)
    return Errors(
        math.dist(found[:2], real_offset[:2]),
        abs(math.degrees(math.remainder(found[2] - real_offset[2], math.tau))),
        abs(timings[0] - timings[1]),
        max(math.hypot(*state[:2]) for state in robot.path),
        math.hypot(*robot.path[-1][:2]),
        math.dist((x, y), (0.8, 0.6)),
        abs(math.remainder(math.degrees(theta) - 45, 360)),
    )


def trials(conditions: str, seeds: int) -> Iterator[Errors]:
    """Yield a trial for each mistake, kind of command and seed."""
    if str(TESTS) not in sys.path:
        sys.path.append(str(TESTS))
    cases = itertools.product(FAULTS, ("WheelSpeeds", "TwistStamped"), range(seeds))
    with tempfile.TemporaryDirectory() as folder:
        for seed, (fault, command, _) in enumerate(cases):
            yield trial(conditions, fault, command, seed, Path(folder))


def run(quick: bool = False) -> list[Row]:
    """Give the worst of three seeds for each mistake, with wheel speeds and with twists."""
    figures = (
        ("Error in the marker's place", 1e3, "mm", 10),
        ("Error in the marker's yaw", 1, "deg", 2),
        ("Error in delay plus lag", 1e3, "ms", 30),
        ("Farthest from its place", 1e3, "mm", 500),
        ("From its place afterwards", 1e3, "mm", 50),
        ("True distance from the goal", 1e3, "mm", 50),
        ("True heading error at the goal", 1, "deg", 10),
    )
    rows = []
    for conditions in CONDITIONS:
        worst = np.max(list(trials(conditions, 1 if quick else 3)), axis=0)
        for (figure, factor, unit, floor), value in zip(figures, worst, strict=True):
            ours, met = f"{value * factor:.1f} {unit}", bool(value * factor <= floor)
            rows.append(Row(f"{figure}, {conditions}", ours, "", "", f"{floor} {unit}", met))
    return rows
