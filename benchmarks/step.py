"""One robot's control step: each law beside its peer."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.rows import Row
from benchmarks.timing import microseconds_per_call
from stl_agc_core.control.controller import Controller
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.safety.filter import SafetyFilter
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.batch import simulate

TICKS = 1500
NAME = "robot_1"


def transcription(scenario: Scenario) -> Callable[[float, Array], Array]:
    """Return the paper's law for its first robot, written down in plain NumPy."""
    own, other = (
        Controller(scenario, name, scenario.agents[name].start).contract.legs[0].funnel
        for name in (NAME, "robot_2")
    )
    center = np.array([0.7, 0.6])
    body: Array = np.array(scenario.agents[NAME].model.input_matrix((0.0, 0.0, 0.0)))

    def law(t: float, x: Array) -> Array:
        offset = x[:2] - center
        distance = np.linalg.norm(offset)
        margins = np.array([0.05 - distance, 7.5 - np.degrees(x[2]), 7.5 + np.degrees(x[2])])
        slopes = np.array([[*(-offset / distance), 0], [0, 0, -180 / np.pi], [0, 0, 180 / np.pi]])
        weights = np.exp(-margins)
        rho, gradient = -np.log(np.sum(weights)), weights @ slopes / np.sum(weights)
        gamma = (own.gamma_0 - own.gamma_inf) * np.exp(-own.decay * t) + own.gamma_inf
        d = (other.gamma_0 - other.gamma_inf) * np.exp(-other.decay * t) + other.gamma_inf
        e = (rho - own.rho_max) / gamma
        epsilon, jacobian = np.log(-(e + 1) / e), -1 / (gamma * e * (1 + e))
        cos, sin = np.cos(x[2]), np.sin(x[2])
        g = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ body
        return np.asarray(-g.T @ gradient * jacobian * epsilon - g.T @ (0.1 * d * np.ones(3)))

    return law


def our_steps(scenario: Scenario, whole: bool) -> Callable[[], int]:
    """Return a batch of steps along a recorded run: of the whole controller, or of its law."""
    trace = simulate(scenario).agents[NAME].states
    samples = list(zip(trace.times.tolist(), trace.values.tolist(), strict=True))[:TICKS]
    controllers = [Controller(scenario, NAME, samples[0][1]) for _ in range(20)]

    def batch() -> int:
        controller = controllers.pop()
        if whole:
            step = controller.step
            for t, state in samples:
                step(t, state)
        else:
            law = controller.law.step
            for t, state in samples:
                law(t, state, 0.0, True)
        return len(samples)

    return batch


def numpy_steps(scenario: Scenario) -> Callable[[], int]:
    """Return the same batch for the transcription."""
    trace, law = simulate(scenario).agents[NAME].states, transcription(scenario)
    samples = list(zip(trace.times.tolist(), trace.values, strict=True))[:TICKS]

    def batch() -> int:
        for t, state in samples:
            law(t, state)
        return len(samples)

    return batch


def filter_calls() -> Callable[[], int]:
    """Return a batch of our safety filter, where it must change the command, as cbfpy's must."""
    robot = {"model": {"max_speed": 1, "body_radius": 0.1}, "start": [0, 0, 0]}
    scenario = scenario_from_dict(
        {
            "version": 1,
            "safety": {"obstacles": [{"center": [1, 0], "radius": 0.4}]},
            "agents": {NAME: robot | {"task": "F[0,10] (x >= 2)"}},
        }
    )

    def batch() -> int:
        apply = SafetyFilter(scenario, NAME).apply
        for tick in range(300):
            safe = apply(tick * scenario.period, (0.3, 0.1), (1.0, 0.0))
        assert safe[0] < 0.9
        return 300

    return batch


def cbfpy_calls() -> Callable[[], int]:
    """Return a batch of cbfpy's safety filter, for a planar integrator beside one disc."""
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    class Planar(CBFConfig):
        def __init__(self) -> None:
            super().__init__(n=2, m=2, u_min=-np.ones(2), u_max=np.ones(2))

        def f(self, z: Array) -> Any:
            return jnp.zeros(2)

        def g(self, z: Array) -> Any:
            return jnp.eye(2)

        def h_1(self, z: Array) -> Any:
            return jnp.array([jnp.linalg.norm(z - jnp.array([1.0, 0.0])) - 0.5])

    safety_filter = CBF.from_config(Planar()).safety_filter
    state, wanted = np.array([0.3, 0.1]), np.array([1.0, 0.0])

    def batch() -> int:
        for _ in range(300):
            safety_filter(state, wanted).block_until_ready()
        return 300

    return batch


def run(quick: bool = False) -> list[Row]:
    """Time the steps."""
    rounds = 3 if quick else 15
    paper, sampled = load_scenario("five_robots"), load_scenario("five_robots_tight")
    law, whole, peer = microseconds_per_call(
        our_steps(paper, whole=False),
        our_steps(paper, whole=True),
        numpy_steps(paper),
        rounds=rounds,
    )
    ours = f"{law:.2f} µs ({whole:.2f} µs with the controller around it)"
    rows = [
        Row(
            "The paper's law, one step",
            ours,
            f"NumPy: {peer:.1f} µs",
            f"{peer / law:.1f}",
            "10",
            peer >= 10 * law,
        )
    ]
    (whole,) = microseconds_per_call(our_steps(sampled, whole=True), rounds=rounds)
    rows.append(Row("The default law, the whole controller", f"{whole:.1f} µs", "", "", "", True))
    figure = "The safety filter, one call beside a disc"
    if not importlib.util.find_spec("cbfpy"):
        return [*rows, Row(figure, "", "cbfpy is not installed", "", "2", False)]
    call, peer = microseconds_per_call(filter_calls(), cbfpy_calls(), rounds=rounds)
    theirs, ratio = f"cbfpy: {peer:.0f} µs", peer / call
    return [*rows, Row(figure, f"{call:.1f} µs", theirs, f"{ratio:.1f}", "2", ratio >= 2)]
