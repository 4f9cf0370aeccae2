"""The guard on motion, simulated: how far a wrong robot gets, and how often a right one stops."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.rows import Row
from stl_agc_core.judging.recording import Recording
from stl_agc_core.motion import CAUSE
from stl_agc_core.planning.design import design_plans
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_core.scenario.yaml_text import read_tree
from stl_agc_sim.batch import simulate, simulate_runs

CONDITIONS = {
    "lab": (50, (0.06, 0.05, 0.002, "0.5 deg", 0.1)),
    "harsh": (20, (0.15, 0.1, 0.004, "1 deg", 0.3)),
}
MISTAKES = [
    *((f"sign of wheel {k}", {"type": "wrong_sign", "motors": [k]}) for k in range(3)),
    *(
        ("wrong order", {"type": "wrong_order", "motors": order})
        for order in list(itertools.permutations(range(3)))[1:]
    ),
    *(("turned", {"type": "marker_offset", "by": [0, 0, f"{a} deg"]}) for a in (90, -90, 180)),
    ("y-up", {"type": "y_up"}),
]
"""The words that must be in the stop's reason, and the fault."""


def in_conditions(name: str) -> dict[str, Any]:
    """Return a scenario's `rate` and `conditions`."""
    keys = ("delay", "motor_lag", "position_noise", "heading_noise", "loss")
    rate, values = CONDITIONS[name]
    return {"rate": rate, "conditions": dict(zip(keys, values, strict=True))}


def trip(random: np.random.Generator) -> dict[str, Any]:
    """Return a robot of 0.13 to 0.6 m/s with a goal a metre away, and little or much time."""
    speed, bearing = random.choice([0.13, 0.3, 0.6]), random.uniform(-math.pi, math.pi)
    heading = random.uniform(-3, 3)
    turned, due = heading + random.choice([0, 1]), round(random.choice([2 + 1.7 / speed, 25]))
    model = {"wheel_radius": 0.05, "body_radius": 0.15, "max_wheel_speed": speed / 0.05}
    goal = f"norm(p - [{math.cos(bearing):.3f}, {math.sin(bearing):.3f}]) <= 0.05"
    task = f"G[{due},{due + 1}] ({goal} and abs(deg(theta) - ({math.degrees(turned):.1f})) <= 10)"
    return {"model": model, "start": [0, 0, heading], "task": task}


def stops(recording: Recording) -> list[str]:
    """Return the reasons of the guard's stops."""
    return [event.text for event in recording.events if event.text.startswith(CAUSE)]


def wrong_runs(conditions: str, seeds: int) -> Iterator[tuple[str, float, str]]:
    """Yield, for each mistake and seed, the words due, the farthest it got, and the reason."""
    for (number, (words, fault)), seed in itertools.product(enumerate(MISTAKES), range(seeds)):
        agent = trip(np.random.default_rng([number, seed]))
        faults = [{**fault, "agent": "a", "at": 0}]
        keys = {**in_conditions(conditions), "duration": 10, "faults": faults}
        recording = simulate(scenario_from_dict({**keys, "agents": {"a": agent}}), seed)
        farthest = np.hypot(*recording.agents["a"].states.values[:, :2].T).max()
        yield words, float(farthest), "".join(stops(recording))


def hardships(random: np.random.Generator, name: str, seconds: float) -> list[dict[str, Any]]:
    """Return wheels 30 % weak or strong, late poses, two pushes of 0.5 m, and a stall."""
    gains = random.choice([0.7, 1.3], 3 if random.random() < 0.5 else 1) * np.ones(3)
    faults = [{"type": "wrong_gain", "at": 0, "motors": [k], "gain": gains[k]} for k in range(3)]
    faults += [{"type": "late_pose", "at": 0, "delay": 0.2}] * (random.random() < 0.7)
    for at in (random.choice([0, random.uniform(0, 3)]), random.uniform(seconds / 3, seconds)):
        bearing, duration = random.uniform(0, math.tau), random.choice([None, 0.3, 1, 2, 3])
        by = [0.5 * math.cos(bearing), 0.5 * math.sin(bearing)]
        faults.append({"type": "push", "at": at, "by": by, "duration": duration})
    stall = {"type": "dead_motor", "at": random.uniform(0, seconds), "duration": 5}
    faults.append({**stall, "motors": [0]} if random.random() < 0.5 else stall)
    return [{**fault, "agent": name} for fault in faults]


def right_runs(conditions: str, seeds: range, coupled: bool) -> Iterator[Recording]:
    """Yield runs under `hardships`: of one robot, or of the paper's five with their coupling."""
    plans = None
    for seed in seeds:
        random = np.random.default_rng(seed)
        if coupled:
            keys = dict(read_tree(load_scenario("five_robots_harsh").text, ""))
        else:
            keys = {"agents": {"a": trip(random)}}
        faults = [fault for name in keys["agents"] for fault in hardships(random, name, 15)]
        keys.update(in_conditions(conditions), duration=20, faults=faults)
        scenario = scenario_from_dict(keys)
        plans = plans if plans and coupled else design_plans(scenario)  # faults change no plan
        yield from simulate_runs(scenario, [seed], plans=plans)


def run(quick: bool = False) -> list[Row]:
    """Give the farthest of ten trips for each mistake, and the false stops in 200 seeds."""
    rows, seeds = [], range(5 if quick else 200)
    for conditions in CONDITIONS:
        runs = list(wrong_runs(conditions, 1 if quick else 10))
        farthest = max(distance for _, distance, _ in runs)
        named = sum(words in reason for words, _, reason in runs)
        figure = f"Farthest that a wrong robot gets, {conditions}"
        rows.append(Row(figure, f"{farthest:.2f} m", "", "", "0.3 m", farthest <= 0.3))
        figure = f"Stopped with the cause named, {conditions}"
        rows.append(Row(figure, f"{named} of {len(runs)}", "", "", "all", named == len(runs)))
        for coupled, who in ((False, "one robot"), (True, "five coupled robots")):
            false = sum(bool(stops(run)) for run in right_runs(conditions, seeds, coupled))
            figure = f"Runs with a false stop, {who}, {conditions}"
            rows.append(Row(figure, f"{false} of {len(seeds)}", "", "", "0", not false))
    return rows
