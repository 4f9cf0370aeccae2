"""Each kind of base in MuJoCo: its mistakes of set-up, stopped by the guard and calibrated away."""

import math
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.bases import BASES, parking
from benchmarks.calibration import TESTS
from benchmarks.motion import in_conditions, stops
from benchmarks.rows import Row
from stl_agc_bringup.calibration.corrections import corrections
from stl_agc_bringup.calibration.rewriting import rewrite
from stl_agc_bringup.calibration.set_up import likeliest
from stl_agc_core.errors import RunError
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.batch import simulate, simulate_runs
from stl_agc_sim.check import check

GOAL = "G[14,15] (norm(p - [0.8, 0.6]) <= 0.05 and abs(deg(theta) - 45) <= 10)"
WHEELS = {"omni": 3, "mecanum": 4, "diff_drive": 2}


def mistakes(wheels: int) -> list[dict[str, Any]]:
    """Return wrong signs, wrong orders, turned markers and a wrong up axis, as faults of `a`."""
    right = list(range(wheels))
    orders = {(*right[1:], 0), (*right[:-2], *right[:-3:-1])}
    faults = [
        *({"type": "wrong_sign", "motors": [k]} for k in right),
        *({"type": "wrong_order", "motors": list(order)} for order in sorted(orders)),
        *({"type": "marker_offset", "by": [0, 0, f"{yaw} deg"]} for yaw in (90, 180)),
        {"type": "y_up"},
    ]
    return [{**fault, "agent": "a", "at": 0} for fault in faults]


def calibrated(
    model: dict[str, Any], faults: list[Any], command: str, seed: int
) -> tuple[Scenario, tuple[float, ...]]:
    """Return the scenario that calibration writes, and the true state that it then leads to."""
    if str(TESTS) not in sys.path:
        sys.path.append(str(TESTS))
    from simulated_calibration import SimulatedRobot

    start = [0, 0, float(np.random.default_rng(seed).uniform(-3, 3))]
    agents = {"a": {"model": model, "start": start, "task": GOAL, "command": {"type": command}}}
    truth = scenario_from_dict(
        {**in_conditions("lab"), "agents": agents, "faults": faults}, physics=True
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scenario.yaml")
        file.write_text(yaml.safe_dump({"agents": agents}))
        for _ in range(3):  # after wheels that fought, it asks to be run again
            scenario = load_scenario(file)
            response = SimulatedRobot(truth, seed).calibrate(scenario)
            set_up = likeliest(scenario.agents["a"], response)
            rewrite(file, file, corrections(scenario, scenario.agents["a"], response, set_up))
            if not set_up.slipped:
                break
        written = load_scenario(file, physics=True)
    return written, SimulatedRobot(truth, seed + 1).follow(written)


def guarded(name: str, seeds: int) -> list[Row]:
    """Give how many wrong robots the guard stops, and how far they get."""
    farthest, stopped = [], []
    for seed, fault in enumerate(mistakes(WHEELS[name]) * seeds):
        recording = simulate(parking(BASES[name], seed, physics=True, faults=[fault], duration=12))
        path = recording.agents["a"].states.values[:, :2]
        farthest.append(float(np.hypot(*(path - path[0]).T).max()))
        stopped.append(bool(stops(recording)))
    reach = f"{max(farthest):.2f} m; median {np.median(farthest):.2f} m"
    return [
        _all(f"`{name}`: wrong robots stopped", stopped),
        Row(f"`{name}`: farthest that one gets", reach, "", "", "0.3 m", max(farthest) <= 0.3),
    ]


def mended(name: str, most: int | None) -> list[Row]:
    """Give how many wrong robots truly park once calibrated. A refusal writes nothing."""
    shifted = {"type": "marker_offset", "by": [0.06, -0.053, "30 deg"], "agent": "a", "at": 0}
    faults, met, refused = [shifted, *mistakes(WHEELS[name])], [], 0
    cases = [(fault, kind) for fault in faults for kind in ("WheelSpeeds", "TwistStamped")]
    for seed, (fault, kind) in enumerate(cases[:most]):
        try:
            _, (x, y, theta) = calibrated(BASES[name], [fault], kind, seed)
        except RunError:
            refused += 1
            continue
        turn = abs(math.remainder(math.degrees(theta) - 45, 360))
        met.append(math.dist((x, y), (0.8, 0.6)) <= 0.05 and turn <= 10)
    return [_all(f"`{name}`: truly parked once calibrated ({refused} more refused)", met)]


def in_tubes(name: str, seeds: int) -> list[Row]:
    """Give the runs that keep to their tubes, under the conditions that calibration measured."""
    model = {key: value for key, value in BASES[name].items() if key != "max_acceleration"}
    written, _ = calibrated(model, [], "TwistStamped", 0)
    basis = "certified" if check(written).certified else "not certified"
    outcomes = map(judge, simulate_runs(written, range(seeds)))
    kept = [o.verdict == "satisfied" and not o.agents["a"].left_funnel for o in outcomes]
    return [_all(f"`{name}`: in its tube, in measured conditions ({basis})", kept)]


def _all(figure: str, results: list[bool]) -> Row:
    return Row(figure, f"{sum(results)} of {len(results)}", "", "", "all", all(results))


def run(quick: bool = False) -> list[Row]:
    """Stage each mistake on each base, in lab conditions."""
    rows = []
    for name in BASES:
        rows += guarded(name, 1 if quick else 2)
        rows += mended(name, 2 if quick else None)
        rows += in_tubes(name, 1 if quick else 20)
    return rows
