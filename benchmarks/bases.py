"""Each kind of base at its goals: as kinematics, and as rigid bodies in MuJoCo."""

import math
from typing import Any

import numpy as np

from benchmarks.motion import in_conditions
from benchmarks.rows import Row
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.recording import Recording
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_core.scenario.spec import Scenario
from stl_agc_core.scenario.yaml_text import read_tree
from stl_agc_sim.batch import simulate, simulate_runs

BURGER = {
    "type": "diff_drive",
    "wheel_radius": 0.033,
    "wheel_separation": 0.16,
    "max_wheel_speed": 6.67,
    "max_speed": 0.22,
    "max_turn_rate": 2.84,
}
BASES = {
    "omni": {"wheel_radius": 0.051, "body_radius": 0.132, "max_wheel_speed": 5},
    "mecanum": {
        "type": "mecanum",
        "wheel_radius": 0.125,
        "wheel_base": 0.45,
        "wheel_separation": 0.41,
        "max_wheel_speed": 4,
        "max_acceleration": 0.5,
        "mass": 151,
    },
    "diff_drive": BURGER,
}


def parking(model: dict[str, Any], seed: int, **keys: Any) -> Scenario:
    """Return a robot that starts within 2 m either way of a goal of 5 cm and 10 deg."""
    x, y, heading, facing = np.random.default_rng(seed).uniform(-1, 1, 4) * [2, 2, math.pi, 180]
    task = f"G[22,25] (norm(p) <= 0.05 and abs(deg(theta) - ({facing:.1f})) <= 10)"
    agent = {"model": model, "start": [x, y, heading], "task": task}
    return scenario_from_dict(
        {**in_conditions("lab"), "seed": seed, "agents": {"a": agent}, **keys}
    )


def crossing(model: dict[str, Any], **keys: Any) -> Scenario:
    """Return four robots that swap places across a circle of 1 m, and face its middle again."""
    agents = {
        f"r{k}": {
            "start": [x, y, f"{90 * k + 180} deg"],
            "task": f"G[30,32] (norm(p - [{-x}, {-y}]) <= 0.05"
            f" and abs(deg(theta) - {90 * k}) <= 10)",
        }
        for k, (x, y) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)])
    }
    fleet = {"safety": {"separation": 0.3}, "defaults": {"model": model}, "agents": agents}
    return scenario_from_dict({**in_conditions("lab"), **fleet, **keys})


def door_puzzle() -> Scenario:
    """Return the shipped puzzle for a Burger, with its times scaled from 0.5 to 0.22 m/s."""
    keys = dict(read_tree(load_scenario("door_puzzle").text, ""))
    robot = keys["agents"]["robot"]
    robot = {**robot, "model": BURGER, "task": robot["task"].replace("90]", "205]")}
    return scenario_from_dict({**keys, **in_conditions("lab"), "agents": {"robot": robot}})


def sideways(recording: Recording) -> float:
    """Return the greatest sideways speed of any robot, in m/s."""
    fastest = 0.0
    for record in recording.agents.values():
        x, y, heading = record.states.values.T
        steps = np.diff(x + 1j * y) * np.exp(-0.5j * (heading[1:] + heading[:-1]))
        fastest = max(fastest, float(np.abs(steps.imag).max()) * recording.scenario.rate)
    return fastest


def met(figure: str, recordings: list[Recording]) -> Row:
    """Return the row of runs that must all be met, with no contact and no stop."""
    count = sum(
        judge(run).verdict == "satisfied" and not any(e.kind == "stop" for e in run.events)
        for run in recordings
    )
    return Row(figure, f"{count} of {len(recordings)}", "", "", "all", count == len(recordings))


def run(quick: bool = False) -> list[Row]:
    """Park each base from random poses in lab conditions, and run missions of several."""
    parked = [simulate(parking(BURGER, seed)) for seed in range(3 if quick else 100)]
    slid, few = max(map(sideways, parked)), range(1 if quick else 5)
    rows = [
        met("A Burger parks", parked),
        Row("Its sideways speed", f"{1000 * slid:.2f} mm/s", "", "", "1 mm/s", slid < 1e-3),
        met("Four Burgers swap places", list(simulate_runs(crossing(BURGER), few))),
        met("A Burger solves the door puzzle", list(simulate_runs(door_puzzle(), few))),
    ]
    for name, model in BASES.items():
        runs = [simulate(parking(model, seed, physics=True)) for seed in range(1 if quick else 20)]
        rows.append(met(f"With physics: `{name}` parks", runs))
    for name, scenario in (
        ("`swap`", load_scenario("swap", physics=True)),
        ("four Burgers swap places", crossing(BURGER, physics=True)),
    ):
        rows.append(met(f"With physics: {name}", list(simulate_runs(scenario, few))))
    return rows
