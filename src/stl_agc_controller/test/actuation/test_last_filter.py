"""The coupled command in closed loop, on bases with delay, lag, noise, loss and wrong gains."""

import cmath
import math
import random
from collections import deque

import pytest

from stl_agc_controller.actuation.consensus import Consensus
from stl_agc_core.scenario.deployment import on_hardware
from stl_agc_core.scenario.loader import scenario_from_dict

MODEL = {"type": "omni", "wheel_radius": 0.05, "body_radius": 0.15, "max_wheel_speed": 12}
PILLAR = {"obstacles": [{"center": [0, 0], "radius": 0.15}]}
BLOCK = {"obstacles": [{"x": [-0.2, 0.2], "y": [-2, 2]}]}
APART = {"separation": 0.45}


def drive(
    safety, starts, velocities, coupling, seed, seconds=8.0, gain=1.0, silent=math.inf, **model
):
    """Drive a and b. Return their true positions, and the most that a's command was changed."""
    agents = {
        name: {"start": [at.real, at.imag, 0.4], "task": "G[0,1] (x <= 99)", "neighbors": [other]}
        for name, other, at in zip("ab", "ba", starts, strict=True)
    }
    defaults = {"model": {**MODEL, **model}, "coupling": coupling}
    content = {"version": 1, "rate": 25, "defaults": defaults, "agents": agents, "safety": safety}
    scenario, chance = on_hardware(scenario_from_dict(content)), random.Random(seed)
    base, nodes = scenario.agents["a"].model, [Consensus(scenario, name) for name in "ab"]
    at, moving, sent = list(starts), [0j, 0j], [0j, 0j]
    past, path, changed = deque([tuple(at)] * 4, maxlen=4), [], 0.0
    for step in range(round(seconds / 0.02)):
        now = step * 0.02
        for name, point in zip("ab", past[0], strict=True) if step % 2 == 0 else ():
            if (not step or chance.random() > 0.1) and (name == "a" or now < silent):
                noise = [chance.gauss(0, sigma) for sigma in (0.002, 0.002, 0.009)]
                state = (point.real + noise[0], point.imag + noise[1], 0.4 + noise[2])
                for node in nodes:
                    node.see(name, now, state, 0.06)
        for index, wanted in enumerate(velocities):
            if step % 2 == 0 and wanted is not None:
                inputs = base.input_for((0, 0, 0.4), (wanted.real, wanted.imag, 0.0))
                command = nodes[index].couple(now, inputs)
                sent[index] = complex(*base.velocity_from((0, 0, 0.4), command)[:2])
            moving[index] += (gain * sent[index] - moving[index]) * (1 - math.exp(-0.02 / 0.05))
            at[index] += moving[index] * 0.02
        changed = max(changed, abs(sent[0] - velocities[0]))
        past.append(tuple(at))
        path.append(tuple(at))
    return path, changed


@pytest.mark.parametrize("model", [{}, {"max_acceleration": 0.5}, {"min_speed": 0.02}], ids=str)
@pytest.mark.parametrize(
    ("safety", "other", "gap"),
    [
        (APART, 0j, lambda a, b: abs(a - b) - 0.45),
        (APART, None, lambda a, b: abs(a - b) - 0.45),
        (PILLAR, None, lambda a, _: abs(a) - 0.3),
        (BLOCK, None, lambda a, _: -0.35 - a.real),
    ],
    ids=["each other", "a parked robot", "a pillar", "a block"],
)
def test_a_strong_pull_stops_at_the_limit(safety, other, gap, model):
    for seed, gain in enumerate((0.8, 1.2)):
        starts = (-1.2 + 0.03j * seed, 1.2 + 0j)
        path, _ = drive(safety, starts, (0j, other), 3.0, seed, gain=gain, **model)
        assert 0 < min(gap(*points) for points in path) < 0.03


@pytest.mark.parametrize(
    ("safety", "starts", "other"),
    [
        (PILLAR, (-1 + 0.33j, 5j), None),
        (APART, (-1 + 0.5j, 1 + 0j), -0.25 + 0j),
        ({"arena": {"x": [-9, 9], "y": [-9, 0.18]}}, (-1 + 0j, -5j), None),
    ],
    ids=["a pillar", "an oncoming robot", "a wall"],
)
def test_a_path_that_passes_within_centimetres_is_left_alone(safety, starts, other):
    for seed in range(3):
        assert drive(safety, starts, (0.25 + 0j, other), 0.0, seed)[1] < 1e-9


def test_a_robot_inside_a_limit_can_back_out_but_go_no_further_in():
    for direction, end in ((-1, -0.6), (1, -0.2)):
        path, _ = drive(PILLAR, (-0.2 + 0j, 5j), (0.2 * direction + 0j, None), 0.0, 0, seconds=2)
        assert cmath.isclose(path[-1][0], end, abs_tol=0.03)


def test_it_is_not_driven_towards_where_a_silent_robot_may_be():
    path, _ = drive(APART, (-1 + 0j, 1 + 0j), (0.2 + 0j, None), 0.0, 0, silent=1.0)
    assert path[-1][0].real < -0.3 and path[-1][0] == pytest.approx(path[-50][0])
