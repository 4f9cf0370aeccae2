"""Attempts to break the proof, for its tests and its benchmark."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from stl_agc_core.checking.certificate import certificate_of
from stl_agc_core.checking.guarantee import bounded, tracking_in
from stl_agc_core.contracts.tube import groups_of
from stl_agc_core.control.controller import Controller
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.monitor.offline import evaluate
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.planning.design import design_plans
from stl_agc_core.planning.tuning import response_time
from stl_agc_core.proof.blocks import Blocks, lengths
from stl_agc_core.proof.chance import odds_of
from stl_agc_core.proof.implication import Evidence
from stl_agc_core.scenario.coupling import pull_on
from stl_agc_core.scenario.loader import scenario_from_dict

KINDS = ("ring", "team", "obstacle", "rooms", "tanks")
_NOISE = {"position_noise": 0.002, "heading_noise": "0.5 deg", "state_noise": 0.002}
_CONDITIONS = (
    {},
    {"delay": 0.07, "motor_lag": 0.04, "gain_error": 0.05},
    {"delay": 0.03, "loss": 0.1, "gain_error": 0.03},
    {"delay": 0.06, "motor_lag": 0.05, "loss": 0.1, **_NOISE},
    {"delay": 0.02, "motor_lag": 0.02, "loss": 0.02, "gain_error": 0.03, **_NOISE},
)


def mission(seed):
    """Return a short random mission of three agents, each pulled by the next."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    agents, keys = {}, {}
    for index in range(3):
        due = round(rng.uniform(4, 7), 1)
        if kind == "rooms":
            aim = rng.uniform(20, 23)
            model, start = {"type": "room", "valve": [-40, 40]}, [rng.uniform(19, 22)]
            goal = f"abs(T - {aim}) <= {rng.uniform(0.3, 1)}"
        elif kind == "tanks":
            model = {"type": "custom", "states": ["q"], "f": ["-0.1 * sqrt(q)"]}
            model |= {"g": [["1 + 0.1 * q"]], "h": ["0.05 * sin(neighbor.q - q)"]}
            model |= {"input_limits": [[-1, 1]]}
            start, goal = [rng.uniform(1, 2)], f"abs(q - {rng.uniform(1, 2)}) <= 0.15"
        else:
            model = {"max_wheel_speed": rng.uniform(20, 40)}
            if rng.random() < 0.3:
                model |= {"type": "mecanum", "wheel_base": 0.2, "wheel_separation": 0.2}
                model |= {"wheel_radius": 0.03}
            x, y = rng.uniform(0.4, 0.9), 0.7 * index + rng.uniform(-0.1, 0.1)
            start = [0, 0.7 * index, rng.uniform(-1, 1)]
            goal = f"norm(p - [{x}, {y}]) <= {rng.uniform(0.06, 0.2)}"
            if kind == "team" and index:
                goal = f"norm(p - a{index - 1}.p - [0, 0.7]) <= 0.25"
            if rng.random() < 0.5:
                goal += f" and abs(theta - ({start[2] + rng.uniform(-0.8, 0.8)})) <= 0.3"
        task = f"F[0,{due}] G[0,1] ({goal})" if index % 2 else f"G[{due},8] ({goal})"
        agents[f"a{index}"] = {"model": model, "start": start, "task": task}
        agents[f"a{index}"] |= {"neighbors": [f"a{(index + 1) % 3}"]}
    coupling = {"ring": 0.08, "team": 0.03, "obstacle": 0.02}.get(kind, 0.0) * rng.uniform(0.3, 1)
    if kind == "obstacle":
        keys["safety"] = {
            "separation": 0.42,
            "obstacles": [{"center": [0.3, -0.5], "radius": 0.15}],
        }
    keys |= {"conditions": _CONDITIONS[rng.integers(len(_CONDITIONS))], "duration": 8}
    keys |= {"rate": 50 if keys["conditions"].get("loss") else int(rng.choice([20, 50]))}
    return scenario_from_dict({**keys, "defaults": {"coupling": coupling}, "agents": agents})


def certified(seed):
    """Return a mission and its plans, if they are certified."""
    scenario = mission(seed)
    plans = design_plans(scenario)
    planned = not any(plan.failure for plan in plans.values())
    return (scenario, plans) if planned and certificate_of(scenario, plans).holds else None


def roaming(tube, times, way, signs):
    """Return a motion along a tube's edge: one way, or the opposite one, at each time."""
    for group in groups_of(tube.signature):
        way[group] /= np.linalg.norm(way[group])
    return tube.centers(times) + 0.999 * signs[:, None] * way * tube.widths_at(times)


def attacked(scenario, plans, name, tries, seed=0):
    """Return the greatest share of its bound, and of its tube, that an agent's error was driven to.

    Each try changes one of the best attack's choices so far.
    """
    rng, agent = np.random.default_rng(seed), scenario.agents[name]
    tubes, odds = {other: plan.path for other, plan in plans.items()}, odds_of(scenario)
    blocks = Blocks(scenario.period, scenario.ticks)
    bounds = tracking_in(scenario, agent, tubes, odds, blocks).errors.repeat(blocks.size, axis=1)
    times = blocks.times[: scenario.ticks + 1]
    best, worst, outside = rng.integers(2**30, size=4), 0.0, 0.0
    for attempt in range(tries):
        choices = best.copy()
        choices[attempt % 4] = rng.integers(2**30)
        states = _run(scenario, plans, name, times, odds.longest_gap, choices)
        errors = lengths(tubes[name], states - tubes[name].centers(times))
        if (share := (errors / np.maximum(bounds.T[: len(times)], 1e-7)).max()) > worst:
            best, worst = choices, share
        outside = max(outside, 1 - tubes[name].rho_along(times, states).min())
    return worst, outside


def _run(scenario, plans, name, times, longest, choices):
    """Close the real controller's loop on a plant of this file's own."""
    ways, rhythm, wheels, losses = map(np.random.default_rng, choices)
    agent, conditions, period = scenario.agents[name], scenario.conditions, scenario.period
    model, response = agent.model, response_time(scenario, agent)
    signs = np.sign(np.sin(times / (response * rhythm.uniform(0.5, 2)) + rhythm.uniform(0, 6)))
    way = ways.normal(size=len(agent.start))
    others = {
        other: roaming(bounded(scenario, other, plan.path), times, way, signs).tolist()
        for other, plan in plans.items()
        if other != name
    }
    gains = 1 + conditions.gain_error * wheels.choice([-1, 1], len(model.inputs))
    gaps = np.where(losses.random(len(times)) < losses.choice([0.1, 1.0]), longest, 1)
    arrivals = {0, *gaps.cumsum().tolist()}
    noise = model.noise(conditions) * losses.standard_normal((len(times), len(agent.start)))
    controller = Controller(scenario, name, agent.start, plans=plans)
    x, motors, late = np.array(agent.start), np.zeros(len(gains)), conditions.delay / period
    past, states = deque([x] * (int(late) + 2), int(late) + 2), []
    for tick, t in enumerate(times.tolist()):
        states.append(x)
        past.append(x)
        pose = past[1] + late % 1 * (past[0] - past[1]) + noise[tick]
        placed = {other: motion[tick] for other, motion in others.items()}
        seen = {other: (*at[:2], 0.0) for other, at in placed.items() if at[1:]}
        step = controller.step(
            t, pose.tolist() if tick in arrivals else None, conditions.delay, seen
        )
        command = gains * step.input
        kept = math.exp(-period / conditions.motor_lag) if conditions.motor_lag else 0.0
        mean = (command + (motors - command) * conditions.motor_lag / period * (1 - kept)).tolist()
        motors, midway = command + (motors - command) * kept, x
        for share in (0.5, 1.0):
            at = midway.tolist()
            pull = pull_on(scenario, agent, {**placed, name: at}, np)
            midway = x + share * period * np.sum(
                [model.drift(at), model.velocity_from(at, mean), pull], 0
            )
        x = midway
    assert controller.contract is plans[name].contract, f"{name} planned again"
    return np.array(states)


def spoilt(scenario, plans, seed):
    """Move, delay or widen one tube. Return whether some motion then fails, and if that is seen."""
    rng = np.random.default_rng(seed)
    tubes = {name: bounded(scenario, name, plan.path) for name, plan in plans.items()}
    tube = tubes[name := rng.choice(list(tubes))]
    size, least = math.exp(rng.uniform(-3, 1)), tube.widths.min(axis=0)
    if seed % 3 == 0:
        tubes[name] = replace(tube, points=tube.points + size * least * rng.normal(size=len(least)))
    elif seed % 3 == 1:
        tubes[name] = replace(tube, times=tube.times * (1 + size / 3))
    else:
        tubes[name] = replace(tube, widths=tube.widths * (1 + size))
    formula, times = (
        scenario.agents[name].task.formula,
        np.arange(scenario.ticks + 1) / scenario.rate,
    )
    read = {agent: tubes[agent or name] for agent in agents_in(formula)}

    def fails():
        traces = {
            agent: Trace(
                times,
                its.signature.states,
                roaming(its, times, rng.normal(size=len(least)), 1 + 0 * times),
            )
            for agent, its in read.items()
        }
        return evaluate(formula, traces).verdict == "violated"

    rejected = not Evidence(read, scenario.period, scenario.duration).implies(formula)
    return any(fails() for _ in range(24)), rejected
