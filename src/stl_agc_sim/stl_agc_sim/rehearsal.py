"""Simulate a mission in its stated conditions, and say how clear the outcome is."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.checking.guarantee import WEAKER
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.formula.syntax import And, Binary, Formula, Number, Or, Predicate, Until
from stl_agc_core.formula.values import value_of
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.outcome import Outcome
from stl_agc_core.monitor.evaluation import Evaluation
from stl_agc_core.monitor.offline import evaluate
from stl_agc_core.planning.plan import Plan
from stl_agc_core.scenario.spec import Agent, Scenario
from stl_agc_sim.batch import simulate_runs

_RUNS = 8
_CROWD = 200
"""Agents from which one run holds so many draws of chance that it may be enough."""
_CLEAR = 4.0
"""An outcome is clear when its mean lies this many standard deviations from zero."""


@dataclass
class _Tally:
    """One formula's outcomes over the runs."""

    agent: str | None
    subject: str
    place: str = ""
    results: list[Evaluation] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    breaches: int = 0
    runaways: list[float] = field(default_factory=list)
    """When the state ceased to be a number, in the runs that this left undecided."""

    def finding(self, by_chance: bool, steady: bool) -> Finding:
        """With `steady`, nothing is scripted that would take an agent out of its funnel."""
        runs = len(self.results)
        met = sum(result.verdict == "satisfied" for result in self.results)
        missed = sum(result.verdict == "violated" for result in self.results)
        least = min(result.lower if met == runs else result.upper for result in self.results)
        scores = [score for score in self.scores if math.isfinite(score)]
        clear = len(scores) < 2 or abs(np.mean(scores)) > _CLEAR * np.std(scores, ddof=1)
        numbers = {"runs": runs, "met": met, "left_funnel": self.breaches, "robustness": least}
        times = f"{met} of {runs} runs" if by_chance else "the run" if met else "no run"
        text = f"{self.subject} was met in {times}, with a robustness of {least:.3g} at worst"
        if self.breaches:
            text += (
                f"; it left its funnel in {self.breaches}" if by_chance else "; it left its funnel"
            )
        found = Finding(self.agent, "rehearsal", "ok", "simulated", text, "", numbers, self.place)
        if met == runs and clear and not (steady and self.breaches):
            return found
        if missed == runs and clear:
            return replace(found, status="failure")
        if self.runaways:
            text = f"its state ran away, or left the model's domain, at {min(self.runaways):.3g} s"
            if missed + len(self.runaways) == runs:
                return replace(found, status="failure", text=text)
            remedy = "Widen the input limits, or keep the goal further from there."
            return replace(found, status="warning", text=f"{text} in some runs", remedy=remedy)
        if not (met or missed):
            text = f"the mission ends before {self.subject} is decided"
            return replace(found, status="warning", text=text, remedy="Lengthen `duration`.")
        remedy = "Allow more time or a wider goal; `stl-agc simulate --runs 200` measures the odds."
        return replace(found, status="warning", text=f"{text}: too close to call", remedy=remedy)


def rehearse(scenario: Scenario, plans: Mapping[str, Plan]) -> list[Finding]:
    """Return a finding per task, monitor and safety limit: ok, failure, or a warning if unclear."""
    noisy = any(any(agent.model.noise(scenario.conditions)) for agent in scenario.agents.values())
    by_chance = noisy or scenario.conditions.loss > 0 or scenario.conditions.gain_error > 0
    if by_chance and len(scenario.agents) >= _CROWD and (easy := _met_with_ease(scenario, plans)):
        return easy
    seeds = [scenario.seed + run for run in range(_RUNS if by_chance else 1)]
    agents = {n: _Tally(n, "its task", a.task.place) for n, a in scenario.agents.items()}
    others: dict[str, _Tally] = {}
    scaled = {
        n: _in_noise_units(scenario, a, plans[n]) for n, a in scenario.agents.items() if by_chance
    }
    for recording in simulate_runs(replace(scenario, physics=False), seeds, plans=plans):
        outcome = judge(recording)
        for name, result in outcome.agents.items():
            tally = agents[name]
            tally.results.append(result.task)
            tally.breaches += result.left_funnel
            if result.task.verdict == "undecided":
                states = recording.agents[name].states
                tally.runaways += states.times[~np.isfinite(states.values).all(axis=1)][:1].tolist()
            if by_chance:
                tally.scores.append(
                    _score(
                        evaluate(
                            scaled[name],
                            {
                                n: recording.agents[n or name].states
                                for n in agents_in(scaled[name]) | {None}
                            },
                        )
                    )
                )
        for subject, evaluation in _shared(outcome).items():
            tally = others.setdefault(subject, _Tally(None, subject))
            tally.results.append(evaluation)
            if subject.startswith("the monitor"):  # the filter works right up to a safety limit
                tally.scores.append(_score(evaluation))
    tallies = {**agents, **others}
    findings = {
        key: tally.finding(by_chance, not scenario.faults) for key, tally in tallies.items()
    }
    if all(found.status == "ok" for found in findings.values()):
        for key, weaker in _missed_if_weaker(scenario, plans):
            found = findings[key]
            text = f"{found.text}; but with no time to spare: inputs {weaker:.0%} weaker miss it"
            findings[key] = replace(found, status="warning", text=text, remedy="Allow more time.")
    return list(findings.values())


def _met_with_ease(scenario: Scenario, plans: Mapping[str, Plan]) -> list[Finding]:
    """Return findings if, with weak inputs, all is met and no agent takes half of its tube."""
    if scenario.law == "paper" or scenario.monitors:
        return []
    calm = replace(scenario, physics=False)
    outcome = judge(next(simulate_runs(calm, [scenario.seed], plans=plans, weaker=WEAKER)))
    margins = {name: result.least_margin or 0.0 for name, result in outcome.agents.items()}
    if outcome.verdict != "satisfied" or min(margins.values()) < 0.5:
        return []
    findings = []
    for name, result in outcome.agents.items():
        least, place = result.task.lower, scenario.agents[name].task.place
        text = (
            f"its task was met in a run with inputs {WEAKER:.0%} weaker, with a robustness of "
            f"{least:.3g}; it took {1 - margins[name]:.0%} of its tube"
        )
        numbers = {"runs": 1, "met": 1, "left_funnel": 0, "robustness": least}
        findings.append(Finding(name, "rehearsal", "ok", "simulated", text, "", numbers, place))
    return findings


def _missed_if_weaker(scenario: Scenario, plans: Mapping[str, Plan]) -> Iterator[tuple[str, float]]:
    """Run once more with each input a little below its weakest, and yield what then fails."""
    models = {agent.model for agent in scenario.agents.values()}
    if not any(model.load([1e9, *model.rest_input[1:]]) > 1 for model in models):
        return
    weaker, calm = scenario.conditions.gain_error + WEAKER, replace(scenario, physics=False)
    runs = simulate_runs(calm, [scenario.seed], plans=plans, weaker=WEAKER, weakest=True)
    outcome = judge(next(runs))
    results = {name: result.task for name, result in outcome.agents.items()} | _shared(outcome)
    yield from ((key, weaker) for key, result in results.items() if result.verdict != "satisfied")


def _shared(outcome: Outcome) -> dict[str, Evaluation]:
    """Return the verdicts that belong to no agent, by what they are called."""
    monitors = {f"the monitor {name}": result for name, result in outcome.monitors.items()}
    return monitors | {f"the limit on {name}": result for name, result in outcome.safety.items()}


def _score(result: Evaluation) -> float:
    return result.lower if result.verdict == "satisfied" else result.upper


def _in_noise_units(scenario: Scenario, agent: Agent, plan: Plan) -> Formula:
    """Return the task with each margin counted in standard deviations of the noise.

    Otherwise a margin in metres would hide that one in degrees is about to be lost.
    """
    model, aim = agent.model, plan.path.points[-1]
    noise = np.array(model.noise(scenario.conditions))
    steps = np.diag(np.where(noise > 0, noise, 0.01 * np.array(model.spans(aim.tolist()))))
    probes = dict(zip(model.states, (aim + np.vstack([0 * noise, steps, -steps])).T, strict=True))

    def scaled(formula: Formula) -> Formula:
        match formula:
            case Predicate(margin):
                values = np.atleast_1d(
                    value_of(
                        margin,
                        lambda state: probes.get(state.name, 0.0) if state.agent is None else 0.0,
                    )
                )
                unit = float(np.abs(values - values[0]).max())
                return (
                    replace(formula, margin=Binary("/", margin, Number(unit)))
                    if unit > 0
                    else formula
                )
            case And(operands) | Or(operands):
                return replace(formula, operands=tuple(map(scaled, operands)))
            case Until(_, _, left, right):
                return replace(formula, left=scaled(left), right=scaled(right))
        return replace(formula, operand=scaled(formula.operand))  # type: ignore[arg-type, union-attr]

    return scaled(agent.task.formula)
