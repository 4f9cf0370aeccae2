"""From the stops of a plan to the paper's contract: one funnel for each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from stl_agc_core.contracts.contract import Contract, Hold, Leg
from stl_agc_core.contracts.goal import Goal
from stl_agc_core.errors import TaskError
from stl_agc_core.formula.parts import predicates_in, with_operands
from stl_agc_core.formula.syntax import And, Formula, Inside, Or, Predicate
from stl_agc_core.planning.normal_form import Step, is_convex_set
from stl_agc_core.planning.paper.funnels import Brief, paper_funnel
from stl_agc_core.planning.paper.goals import conjunction_of, goal_for, set_of, spans_of
from stl_agc_core.planning.paper.regions import Conjunction, bound_margin
from stl_agc_core.planning.plan import Plan
from stl_agc_core.planning.solving import Solved
from stl_agc_core.scenario.spec import Agent, FunnelOverrides, Scenario


def refuse_beyond_paper(scenario: Scenario, steps: Sequence[Step]) -> None:
    """Raise `TaskError` for what the paper's law, which runs as published, does not do."""
    safety, remedy = scenario.safety, "Use `law: sampled`."
    if safety.separation or safety.obstacles or safety.map:
        raise TaskError(
            "the paper's law runs as published, and keeps no separation and no obstacles",
            "Use `law: sampled`, or remove them from `safety`.",
        )
    for step in steps:
        if step.agents != {step.owner}:
            cause = f"{step.words} reads another agent's state, but the paper's tasks are local"
            raise TaskError(cause, remedy)
        for predicate in predicates_in(step.formula):
            margin = predicate.margin
            if not (
                margin.shape.is_convex if isinstance(margin, Inside) else is_convex_set(margin)
            ):
                cause = (
                    f"`{predicate.text}` is not concave, so the paper's funnel could trap the agent"
                )
                raise TaskError(cause, remedy)


def paper_plan(solved: Solved, issued: float) -> Plan:
    """Return the plan whose funnels imply that every stop is made."""
    world, solution = solved.world, solved.solution
    ((name, mover),) = world.movers.items()
    scenario, agent, track = world.scenario, mover.agent, solution.tracks[name]

    def predicates(formulas: Sequence[Formula], t: float) -> Conjunction:
        state = world.state(solution.tracks, t)

        def convex(formula: Formula) -> Formula:
            if isinstance(formula, Or):
                depths = (world.space.set_of(part).depth(state)[0] for part in formula.operands)
                return convex(formula.operands[int(np.argmax(list(depths)))])
            return with_operands(formula, convex)

        return conjunction_of(convex(And(tuple(formulas))))

    stops = [(s.set_off, s.due, predicates((s.goal, *s.kept), s.due)) for s in solution.stops]
    stops = [next(same) for _, same in itertools.groupby(stops, key=lambda stop: stop[2])]
    origin = tuple(track.points[0].tolist())
    first = stops[0][0] if stops else math.inf
    if held := [h.formula for h in solution.holds if h.begin <= issued and h.end >= issued]:
        stops[:0] = [(issued, issued, predicates(held, issued))] * (
            first > issued + 2 * mover.window(solution.pace)
        )
    elif not stops:
        later = [h for h in solution.holds if h.begin > issued]
        stops = [
            (
                issued,
                issued,
                predicates([h.formula for h in later], issued)
                if later
                else _here(scenario, agent, origin),
            )
        ]
    begins = [issued, *(set_off for set_off, _, _ in stops[1:])]
    legs, remarks = list[Leg](), dict[str, None]()
    try:
        for (_, due, conjunction), begin, leave in zip(
            stops, begins, [*begins[1:], math.inf], strict=True
        ):
            goal, added = goal_for(scenario, agent, conjunction, origin)
            arrive, remarks = max(min(due, leave), begin), remarks | dict.fromkeys(added)
            noise = drop_in_rho(goal, agent.model.noise(scenario.conditions))
            worst = goal.rho(origin) - 4 * noise
            worst = min(worst, worst_hand_over(scenario, agent, legs[-1], goal)) if legs else worst
            brief = Brief(goal.rho(origin), worst, goal.rho(goal.aim), arrive - begin)
            if not brief.t_star and brief.rho_start <= 0:  # it starts on an edge, or shallow
                brief = Brief(brief.rho_start, worst, brief.rho_opt, mover.response)
            funnel = paper_funnel(brief, FunnelOverrides() if issued else agent.funnel)
            ends = (h.end for h in solution.holds if h.begin <= leave and due <= h.end < math.inf)
            legs.append(
                Leg(begin, arrive, max(min(max(ends, default=due), leave), arrive), goal, funnel)
            )
            origin = goal.aim_from(origin)
    except TaskError as error:
        raise TaskError(f"{name}: {error.cause}", error.remedy, agent.task.place) from None
    holds = tuple(
        Hold(
            max(h.begin, issued),
            h.end,
            set_of(scenario, agent, predicates([h.formula], h.begin), origin),
        )
        for h in solution.holds
        if any(h.begin < begin < h.end < math.inf for begin in (*begins[1:], legs[0].arrive - 1e-6))
    )
    contract = Contract(name, issued, tuple(legs), holds, agent.neighbors)
    return Plan(contract, solved.paths[name], legs[-1].until, solution.pace, remarks=tuple(remarks))


def _here(scenario: Scenario, agent: Agent, state: Sequence[float]) -> Conjunction:
    """Return a small box around the state."""
    return tuple(
        Predicate(bound_margin(name, sign, value + sign * span), text="stay here")
        for name, value, span in zip(
            agent.model.states, state, spans_of(scenario, agent, state), strict=True
        )
        for sign in (1, -1)
    )


def drop_in_rho(goal: Goal, steps: Sequence[float]) -> float:
    """Return the most that rho drops when one state leaves the aim by its step, either way."""
    shifts = np.vstack([np.diag(steps), -np.diag(steps)])
    return max(goal.rho(goal.aim) - goal.rho((goal.aim + shift).tolist()) for shift in shifts)


def worst_hand_over(scenario: Scenario, agent: Agent, before: Leg, goal: Goal) -> float:
    """Return the goal's least rho over a box whose sides pass through the goal of the leg before.

    rho is concave, so its least value on a box lies at a corner. A free state counts as its span.
    """
    aim, axes = np.array(before.goal.aim), np.eye(len(before.goal.aim))
    reach = before.goal.reach(0.0, np.vstack([-axes, axes])).reshape(2, -1)
    reach = np.where(np.isinf(reach), spans_of(scenario, agent, before.goal.aim), reach)
    if len(aim) > 6:  # too many corners: the middles of the faces stand for them
        return min(
            map(goal.rho, np.vstack([aim - reach[0] * axes, aim + reach[1] * axes]).tolist())
        )
    return min(map(goal.rho, itertools.product(*zip(aim - reach[0], aim + reach[1], strict=True))))
