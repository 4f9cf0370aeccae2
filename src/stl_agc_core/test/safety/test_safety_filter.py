"""The filter in a loop of its own: a point with motor lag, whose poses come late or not at all."""

import cmath
import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

from stl_agc_core.geometry.shapes import Arena, Disc
from stl_agc_core.models import OmniModel
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.safety.constraint import Contact, nearest_safe
from stl_agc_core.safety.filter import SafetyFilter
from stl_agc_core.scenario.spec import Agent, Safety, Scenario

IDEAL = Conditions()
LAB = Conditions(delay=0.06, motor_lag=0.05, position_noise=0.002, loss=0.1)
HARSH = Conditions(delay=0.15, motor_lag=0.1, position_noise=0.004, loss=0.3)
BASE = OmniModel(max_wheel_speed=15)
SEPARATION = 0.45


def world(starts, obstacles=(), arena=None, conditions=LAB, rate=50, model=BASE):
    agents = {
        f"r{i}": Agent(f"r{i}", model, (at.real, at.imag, 0.0), None) for i, at in enumerate(starts)
    }
    discs = tuple(Disc((at.real, at.imag), radius) for at, radius in obstacles)
    safety = Safety(SEPARATION, discs, arena)
    return Scenario("test", agents, rate, 10, conditions=conditions, safety=safety)


def xy(point):
    return (point.real, point.imag)


def slowed(velocity, speed):
    return velocity * min(1, speed / (abs(velocity) or 1))


def drive(scenario, law, seconds, seed=0, until=None):
    """Return the true positions by tick and robot. `law(t, i, seen)` gives the velocity."""
    rng, period, conditions = random.Random(seed), scenario.period, scenario.conditions
    agents = list(scenario.agents.values())
    model, filters = agents[0].model, [SafetyFilter(scenario, a.name) for a in agents]
    path = [[complex(*agent.start[:2]) for agent in agents]]
    commands, speeds, heard = [0j] * len(agents), [0j] * len(agents), {}
    left = math.exp(-period / conditions.motor_lag) if conditions.motor_lag else 0.0

    def noisy(at):
        return at + complex(*(rng.gauss(0, conditions.position_noise) for _ in "xy"))

    for tick in range(round(seconds / period)):
        t, late = tick * period, max(0, tick - round(conditions.delay / period))
        for agent, at in zip(agents, path[late], strict=True):
            if rng.random() >= conditions.loss:
                heard[agent.name] = (noisy(at), t - conditions.delay)
        others = {name: (*xy(at), t - stamp) for name, (at, stamp) in heard.items()}
        seen, moved = [noisy(at) for at in path[-1]], []
        for i, safety in enumerate(filters):
            wanted = law(t, i, seen)
            safe = complex(*safety.apply(t, xy(seen[i]), xy(wanted), others))
            if 0 < abs(safe) < model.min_speed:
                safe *= model.min_speed / abs(safe)
            commands[i] += slowed(safe - commands[i], model.max_acceleration * period)
            excess = speeds[i] - commands[i]
            moved.append(commands[i] * period + excess * conditions.motor_lag * (1 - left))
            speeds[i] = commands[i] + excess * left
        path.append([at + step for at, step in zip(path[-1], moved, strict=True)])
        if until and until(path[-1]):
            break
    return np.array(path)


def clearance(scenario, path):
    safety = scenario.safety
    gaps = [np.abs(a - b).min() - SEPARATION for a, b in itertools.combinations(path.T, 2)]
    gaps += [np.abs(path - complex(*o.center)).min() - o.radius - 0.2 for o in safety.obstacles]
    if safety.arena:
        for values, (low, high) in ((path.real, safety.arena.x), (path.imag, safety.arena.y)):
            gaps += [values.min() - 0.2 - low, high - 0.2 - values.max()]
    return min(gaps)


def travel(scenario, aims, seconds):
    """Drive each robot to its aim, and return the path. All must arrive."""

    def law(t, i, seen):
        return slowed((aims[i] - seen[i]) / 0.5, 0.25)

    def arrived(positions):
        return all(abs(at - aim) < 0.02 for at, aim in zip(positions, aims, strict=True))

    path = drive(scenario, law, seconds, until=arrived)
    assert arrived(path[-1])
    return path


def polar(greatest):
    return st.builds(cmath.rect, st.floats(0, greatest), st.floats(-math.pi, math.pi))


CONTACTS = st.lists(
    st.builds(
        lambda bearing, spread, speed: Contact(cmath.rect(1, bearing), spread, speed, 0.0, 0.0),
        st.floats(-math.pi, math.pi),
        st.floats(0, math.pi),
        st.floats(0, 0.5),
    ),
    max_size=6,
)


@given(polar(2), CONTACTS, st.floats(0, 1))
def test_no_possible_bearing_is_approached_too_fast_even_scaled_down(wanted, contacts, share):
    safe = nearest_safe(wanted, contacts)
    assert abs(safe) <= abs(wanted) + 1e-9
    for bearing, spread, speed, _, _ in contacts:
        bearings = bearing * np.exp(1j * np.linspace(-spread, spread, 41))
        assert (share * safe / bearings).real.max() <= speed + 1e-7


def test_the_projection_meets_the_optimality_conditions():
    rng = random.Random(1)
    for _ in range(300):
        wanted = cmath.rect(1, rng.uniform(0, 7))
        contacts = [
            Contact(cmath.rect(1, rng.uniform(0, 7)), 0.0, rng.uniform(0, 0.8), 0.0, 0.0)
            for _ in range(4)
        ]
        safe = nearest_safe(wanted, contacts)
        active = [xy(c.bearing) for c in contacts if (safe / c.bearing).real > c.speed - 1e-9]
        assert nnls(np.array([(0.0, 0.0), *active]).T, np.array(xy(wanted - safe)))[1] < 1e-8


@settings(max_examples=40)
@given(
    st.sampled_from([(IDEAL, 50), (IDEAL, 10), (LAB, 50), (HARSH, 20)]),
    st.sampled_from([0.3, 1.0, math.inf]),
    st.sampled_from([0.3, 2.0, math.inf]),
    st.sampled_from([0.0, 0.02]),
    st.integers(0, 1000),
)
def test_robots_bent_on_a_collision_have_none(loop, speed, acceleration, dead_band, seed):
    model = OmniModel(max_speed=speed, max_acceleration=acceleration, min_speed=dead_band)
    arena = Arena((-1.2, 1.2), (-1.2, 1.2))
    scenario = world([0.8 + 0j, -0.8 + 0.1j, 0.7j], [(-0.4j, 0.1)], arena, *loop, model)
    rng, whims = random.Random(seed), {}

    def law(t, i, seen):
        """Charge at something, or just past it."""
        if rng.random() < scenario.period or i not in whims:
            whims[i] = rng.choice([1, 1, 2, 3, 4]), rng.choice([0, 0, 0.7, -0.7, 1.4, -1.4])
        target, miss = whims[i]
        at = [*seen[i:], *seen[:i], -0.4j, 2 * seen[i]][target]
        return cmath.rect(min(speed, 5), cmath.phase(at - seen[i]) + miss)

    path = drive(scenario, law, 8, seed)
    assert clearance(scenario, path) >= 0
    assert np.abs(np.diff(path, axis=0)).sum() > 0.3


def test_a_goal_just_beyond_the_margins_of_a_wall_an_obstacle_and_a_robot_is_reached():
    aim = 1 + 0.785j
    scenario = world([1 + 0j, aim + 0.47], [(aim - 0.315, 0.1)], Arena((-1, 3), (-1, 1)))
    assert clearance(scenario, travel(scenario, [aim, aim + 0.47], 15)) >= 0


@pytest.mark.parametrize("start", [1 + 0j, 1.2 + 0.1j, 2.05 + 0j, 0.1 + 1.1j, 1j])
def test_a_robot_inside_a_limit_gets_out_though_its_law_asks_for_nothing(start):
    scenario = world([start, 1j], [(1 + 0j, 0.2)], Arena((-2, 2), (-2, 2)))
    path = drive(scenario, lambda t, i, seen: 0j, 6)
    assert clearance(scenario, path[-1:]) >= 0


@pytest.mark.parametrize("conditions", [IDEAL, LAB], ids=["ideal", "lab"])
def test_a_robot_wedged_between_two_others_crawls_out(conditions):
    scenario = world([0j, 0.451j, -0.451j], conditions=conditions)
    assert clearance(scenario, travel(scenario, [1 + 0j, 0.451j, -0.451j], 15)) >= -0.001


def test_with_nothing_near_the_command_is_left_alone():
    wanted = (0.2, 0.1)
    safety = SafetyFilter(world([0j, 3j], [(-2 + 0j, 0.2)]), "r0")
    assert safety.apply(0, (0, 0), wanted, {"r1": (0, 3, 0.06)}) is wanted


@pytest.mark.parametrize(
    "others",
    [None, {}, {"r1": (math.nan, 3, 0.1)}, {"r1": (0, 3, math.inf)}, {"r1": (0, 3, 20.0)}],
)
def test_a_robot_that_may_be_anywhere_is_a_reason_to_stop(others):
    safety = SafetyFilter(world([0j, 3j]), "r0")
    assert tuple(safety.apply(0, (0, 0), (0.2, 0.0), others)) == (0, 0)


def test_the_older_a_pose_the_slower_the_approach():
    def approach(age):
        safety = SafetyFilter(world([0j, 1 + 0j]), "r0")
        return safety.apply(0, (0, 0), (0.3, 0), {"r1": (1, 0, age)})[0]

    assert approach(0.06) == 0.3 > approach(1.0) > approach(1.1) > approach(1.5) == 0


def test_a_robot_comes_to_rest_beside_one_that_stands_on_its_aim():
    scenario = world([0j, 1 + 0j], conditions=IDEAL)
    path = drive(scenario, lambda t, i, seen: slowed(2 * (1 - seen[i]), 0.25), 14)
    assert SEPARATION < abs(path[-1, 0] - 1) < SEPARATION + 0.03
    assert abs(path[-1, 0] - path[-100, 0]) < 0.005
