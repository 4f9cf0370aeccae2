"""The plant against SciPy's integration of equations written out here, and the sensors."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_sim.plant import Plant
from stl_agc_sim.sensors import Sensors


def drive(scenario, rates, size, ticks=40, lag=0.0):
    """Return the plant's and SciPy's final states under the same random inputs."""
    plant, rng, names = Plant(scenario), np.random.default_rng(0), list(scenario.agents)
    start = np.concatenate([plant.state(name) for name in names])
    motors = np.zeros((len(names), len(scenario.agents[names[0]].model.inputs)))
    y = np.concatenate([start, motors.ravel()])

    def with_lag(_, y, u):
        v = y[len(start) :].reshape(u.shape) if lag else u
        return np.concatenate([rates(y[: len(start)], v).ravel(), ((u - v) / (lag or 1)).ravel()])

    for _ in range(ticks):
        u = rng.uniform(-size, size, motors.shape)
        for name, row in zip(names, u, strict=True):
            plant.command(name, row.tolist())
        plant.step()
        y = solve_ivp(
            with_lag, (0, scenario.period), y, "DOP853", args=(u,), rtol=1e-11, atol=1e-12
        ).y[:, -1]
    return np.concatenate([plant.state(name) for name in names]), y[: len(start)]


def five_robots(x, u):
    x = x.reshape(5, 3)
    at = math.pi + 2 * math.pi * np.arange(3) / 3
    vx, vy, wz = np.linalg.solve(np.column_stack([np.sin(at), -np.cos(at), [-0.2] * 3]), 0.02 * u.T)
    cos, sin = np.cos(x[:, 2]), np.sin(x[:, 2])
    own = np.column_stack([cos * vx - sin * vy, sin * vx + cos * vy, wz])
    return own - 0.1 * (x - np.roll(x, -1, axis=0))


@pytest.mark.parametrize(
    ("name", "lag", "error"), [("five_robots", 0, 1e-9), ("five_robots_harsh", 0.1, 1e-6)]
)
def test_robots(name, lag, error):
    ours, reference = drive(load_scenario(name), five_robots, 12, lag=lag)
    assert ours == pytest.approx(reference, abs=error)


@pytest.mark.parametrize("rate", [1, 50])
def test_a_thousand_rooms(rate):
    def rooms(t, u):
        return (
            0.05 * (np.roll(t, 1) + np.roll(t, -1) - 2 * t)
            + 0.008 * (-1 - t)
            + 0.0036 * (50 - t) * u[:, 0]
        )

    ours, reference = drive(load_scenario("rooms_1000", rate=rate), rooms, 5, ticks=10)
    assert ours == pytest.approx(reference, abs=1e-4)


def test_a_stiff_model_of_a_users_own():
    def agent(other, h):
        model = {
            "type": "custom",
            "states": ["q"],
            "f": ["-80 * q"],
            "g": [["2 + sin(q)"]],
            "h": [h],
        }
        return {"model": model, "start": [1], "neighbors": [other], "task": "F[0,9] (abs(q) <= 1)"}

    agents = {"a": agent("b", "tanh(neighbor.q - q)"), "b": agent("a", "a.q^2")}
    scenario = scenario_from_dict({"version": 1, "rate": 10, "agents": agents})

    def rates(q, u):
        return -80 * q + (2 + np.sin(q)) * u[:, 0] + [math.tanh(q[1] - q[0]), q[0] ** 2]

    ours, reference = drive(scenario, rates, 30, ticks=5)
    assert ours == pytest.approx(reference, abs=1e-6)


@pytest.mark.parametrize(("f", "held_at"), [("-q^3", 8), ("1 - exp(q)", math.log(513))])
def test_a_model_that_is_stiff_only_far_from_its_start(f, held_at):
    model = {"type": "custom", "states": ["q"], "f": [f], "g": [[1]]}
    agents = {"a": {"model": model, "start": [0], "task": "F[0,9] (q >= 1)"}}
    plant = Plant(scenario_from_dict({"rate": 10, "agents": agents}))
    for tick in range(60):
        plant.command("a", [512 * min(tick / 50, 1) ** 2])
        plant.step()
    assert plant.state("a") == pytest.approx((held_at,))


def one_robot(**more):
    robot = {"model": {"type": "omni"}, "start": [0, 0, 0], "task": "F[0,9] (abs(x) <= 1)"}
    scenario = scenario_from_dict({"version": 1, "rate": 50, "agents": {"r": robot}, **more})
    plant = Plant(scenario)
    plant.command("r", scenario.agents["r"].model.wheel_speeds((1.0, 0.0, 0.0)))
    return plant, Sensors(plant, 3)


def readings(plant, sensors, ticks):
    seen = []
    for _ in range(ticks):
        sensors.measure()
        seen.append(sensors.reading("r"))
        plant.step()
    return seen


def test_readings_are_late_noisy_and_lost_as_stated():
    conditions = {"delay": 0.07, "position_noise": 0.002, "loss": 0.3}
    seen = readings(*one_robot(conditions=conditions), 3000)
    errors = np.array([pose[0] - (k / 50 - 0.07) for k, pose in enumerate(seen) if pose and k > 4])
    assert seen.count(None) / 3000 == pytest.approx(0.3, abs=0.03)
    assert errors.mean() == pytest.approx(0, abs=2e-4)
    assert errors.std() == pytest.approx(0.002, rel=0.1)


def test_scripted_faults():
    faults = [
        {"type": "push", "agent": "r", "at": 0.2, "by": [0, 0.5, 0]},
        {"type": "lost_pose", "agent": "r", "at": 0.4, "duration": 0.1},
        {"type": "dead_motor", "agent": "r", "at": 0.6},
    ]
    seen = readings(*one_robot(faults=faults), 50)
    assert [seen[9][1], seen[10][1]] == pytest.approx([0, 0.5])
    assert [k for k, pose in enumerate(seen) if pose is None] == [20, 21, 22, 23, 24]
    assert seen[-1] == pytest.approx((0.6, 0.5, 0))
