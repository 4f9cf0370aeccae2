"""Recordings written down in closed form, so that tests know what a report must show."""

import numpy as np

from stl_agc_core.contracts.contract import Contract, Leg
from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.formula.parser import parse_expression
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import scenario_from_dict

TASK = "G[8,10] (norm(p - [{}, {}]) <= 0.2)"


def robot_record(name, x, y, samples, glitch=None):
    """Drive from (x, y) to (x + 1, y). One sample, at the index `glitch`, lies 3 m aside."""
    t = np.linspace(0, 10, samples)
    states = np.column_stack([x + 1 - np.exp(-t), np.full(samples, float(y)), t / 10])
    inputs = np.column_stack([np.sin(t), np.cos(t), -np.exp(-t)])
    if glitch is not None:
        states[glitch, 1] += 3
        inputs[glitch, 1] = -14.5
    margin = parse_expression(f"0.2 - norm(p - [{x + 1}, {y}])", PLANAR_POSE)
    goal = Goal(PLANAR_POSE, (margin,), (1.0,), (x + 1.0, float(y), 0.0))
    contract = Contract(name, 0.0, (Leg(0.0, 8.0, 10.0, goal, Funnel(0.25, 1.5, 0.2, 0.5)),))
    return AgentRecord(
        Trace(t, PLANAR_POSE.states, states), Trace(t, ("u1", "u2", "u3"), inputs), (contract,)
    )


def robots(count=3, samples=501, glitches=None, origin=0.0, **more):
    """Return a run of robots r0, r1, ... side by side. `glitches` maps names to samples."""
    places = {f"r{k}": (origin + 2 * (k // 50), origin + k % 50) for k in range(count)}
    agents = {
        name: {"start": [x, y, 0], "task": TASK.format(x + 1, y)} for name, (x, y) in places.items()
    }
    defaults = {"model": {"type": "omni", "max_wheel_speed": 15}}
    scenario = scenario_from_dict(
        {"version": 1, "rate": 50, "defaults": defaults, "agents": agents, **more}, name="made_up"
    )
    records = {
        name: robot_record(name, x, y, samples, (glitches or {}).get(name))
        for name, (x, y) in places.items()
    }
    return Recording(scenario, records, "simulation")
