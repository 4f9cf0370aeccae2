"""Recordings written down in closed form, so that tests know what a report must show."""

import numpy as np

from stl_agc_core.contracts.contract import Contract, Leg
from stl_agc_core.contracts.funnel import Funnel
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.parser import parse_expression
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.geometry.grid import OccupancyGrid
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_core.scenario.map_text import map_to_entry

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


def in_a_tube():
    """Return a run along an arch from (0, 0) to (3, 0), on a map, with a second tube from 6 s."""
    blocked = np.zeros((50, 30), bool)
    blocked[20:30, :4] = True
    regions = {
        "dock": {"center": [3, 0], "radius": 0.25},
        "puddle": {"x": [1.2, 1.8], "y": [-0.2, 0.2]},
        "rack": {"polygon": [[0, 1.5], [1, 1.5], [0, 1]]},
    }
    cells = map_to_entry(OccupancyGrid.of(blocked, 0.1, (4.0, -1.0, np.pi / 2)))
    bot = {"start": [0, 0, 0], "task": "F[0,10] (p in dock) and G[0,10] not (p in puddle)"}
    safety = {"map": cells, "obstacles": ["rack"]}
    scenario = scenario_from_dict({"regions": regions, "safety": safety, "agents": {"bot": bot}})
    velocities = np.array([[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0], [0.5, -0.5, 0], [0, 0, 0]])
    points = np.cumsum([velocities[0], *(velocities[1:] + velocities[:-1])], axis=0)
    widths = np.array([[radius, radius, np.inf] for radius in (0.1, 0.2, 0.3, 0.1, 0.25)])
    tube, t = Tube(PLANAR_POSE, np.arange(5) * 2.0, points, velocities, widths), np.arange(501) / 50
    contracts = tuple(Contract("bot", issued, tube=tube) for issued in (0.0, 6.0))
    record = AgentRecord(Trace(t, PLANAR_POSE.states, tube.centers(t)), None, contracts)
    return Recording(scenario, {"bot": record}, "simulation")
