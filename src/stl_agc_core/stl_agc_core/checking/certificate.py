"""Both halves of the proof for a whole mission, and the findings that say where they fall short."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stl_agc_core.checking.assessment import Finding
from stl_agc_core.checking.guarantee import tracking_findings, tracking_in
from stl_agc_core.contracts.tube import Tube
from stl_agc_core.formula.parts import agents_in, signals_in
from stl_agc_core.formula.syntax import PLANAR_POSE, horizon
from stl_agc_core.geometry.shapes import Bounds
from stl_agc_core.planning.plan import Plan
from stl_agc_core.proof.blocks import Blocks
from stl_agc_core.proof.chance import ROUND, odds_of
from stl_agc_core.proof.implication import Evidence
from stl_agc_core.proof.invariance import Tracking
from stl_agc_core.proof.limits import keep_apart, keeps_clear
from stl_agc_core.proof.upsets import NoProofError
from stl_agc_core.safety.margins import margins_of, robots_of
from stl_agc_core.scenario.spec import Scenario, Task

_MOST_RISK = 0.05
_ENOUGH = 20
"""Agents unlike each other for which the proof falls short, after which it is given up."""
_MORE_ROOM = "For a proof, allow more time or more room, or cut the noise and the gain error."


class Certificate(NamedTuple):
    """The proof holds if every finding is ok."""

    findings: list[Finding]
    risk: float

    @property
    def holds(self) -> bool:
        """Whether the mission is proved."""
        return all(found.status == "ok" for found in self.findings)


def certificate_of(scenario: Scenario, plans: Mapping[str, Plan]) -> Certificate:
    """Try to prove that the sampled law meets the mission by these plans."""
    proof = _Proof(scenario, {name: plan.path for name, plan in plans.items()})
    findings: list[Finding] = []
    with np.errstate(all="ignore"):
        for done, name in enumerate(scenario.agents):
            if proof.shortfalls >= _ENOUGH:
                text = f"the proof was given up, with {len(scenario.agents) - done} agents to go"
                findings.append(Finding(None, "composition", "warning", "bounded", text))
                break
            findings += proof.of_agent(name)
        else:
            findings += proof.of_fleet()
    return Certificate(findings, proof.odds.risk)


class _Proof:
    def __init__(self, scenario: Scenario, tubes: Mapping[str, Tube]) -> None:
        self._scenario, self._tubes = scenario, tubes
        self.odds, self._blocks = odds_of(scenario), Blocks(scenario.period, scenario.ticks)
        self._alike: dict[Hashable, tuple[list[Finding], Tracking | None]] = {}
        self._loops: dict[Hashable, tuple[list[Finding], Tracking | None]] = {}
        self.shortfalls = 0
        self._trackings: dict[str, Tracking | None] = {}

    def of_agent(self, name: str) -> Iterator[Finding]:
        """Yield both halves for one agent. Agents alike share their tubes, and so one proof."""
        scenario, agent = self._scenario, self._scenario.agents[name]
        tubes = (id(self._tubes[n]) for n in (name, *agent.neighbors))
        named = name if scenario.readers else None
        key = (
            *tubes,
            agent.model,
            agent.coupling,
            agent.start,
            id(agent.task.formula),
            agent.pose.timeout,
            named,
        )
        if key not in self._alike:
            kept, tracking = self._guarantee(name)
            findings = [self._implied(name, "its task", agent.task), *self._floor(name), *kept]
            self._alike[key] = findings, tracking
            self.shortfalls += any(found.status != "ok" for found in findings)
        findings, self._trackings[name] = self._alike[key]
        return (replace(found, agent=name, place=agent.task.place) for found in findings)

    def _guarantee(self, name: str) -> tuple[list[Finding], Tracking | None]:
        """Return the second half. A robot's is the same wherever it and its neighbours stand."""
        scenario, agent = self._scenario, self._scenario.agents[name]
        key: Hashable = name
        tubes = [self._tubes[other] for other in (name, *agent.neighbors)]
        if all(tube.signature == PLANAR_POSE for tube in tubes):
            origin = np.array([*agent.start[:2], 0.0])
            shapes = (
                np.column_stack([t.times, t.points - origin, t.velocities, t.widths]) for t in tubes
            )
            places = tuple((shape.round(9) + 0.0).tobytes() for shape in shapes)
            key = (places, agent.start[2], agent.model, agent.coupling, agent.pose.timeout)
        if key not in self._loops:
            try:
                tracking = tracking_in(scenario, agent, self._tubes, self.odds, self._blocks)
                found = list(tracking_findings(agent, tracking, scenario.conditions.gain_error))
                self._loops[key] = found, tracking if scenario.safety.separation else None
            except NoProofError as error:
                found = [Finding(name, error.topic, "warning", "bounded", error.text, error.remedy)]
                self._loops[key] = found, None
        return self._loops[key]

    def of_fleet(self) -> Iterator[Finding]:
        """Yield the monitors, the separation, and the premises that concern all."""
        scenario = self._scenario
        for name, monitor in scenario.monitors.items():
            yield replace(self._implied(None, f"the monitor {name}", monitor), place=monitor.place)
        if scenario.safety.separation and len(robots := robots_of(scenario)) > 1:
            doubts = [found for name in robots for found in self._looks_inside(name)]
            doubts += [found for pair in self._near(robots) for found in self._apart(*pair)]
            text = "the tubes keep the separation, and leave the filters idle"
            yield from doubts or [Finding(None, "safety", "ok", "proved", text)]
        if scenario.faults:
            text = "the proof does not cover scripted faults"
            remedy = "Remove `faults` to check the mission alone."
            yield Finding(None, "composition", "warning", "proved", text, remedy)
        if self.odds.risk > _MOST_RISK:
            text = f"the proof leaves a risk of {self.odds.risk:.2g}"
            yield Finding(None, "composition", "warning", "proved", text, "Use fewer agents.")

    def _implied(self, owner: str | None, subject: str, task: Task) -> Finding:
        scenario = self._scenario
        tubes = {n: self._tubes[n or owner or ""] for n in agents_in(task.formula)}
        if Evidence(tubes, scenario.period, scenario.duration).implies(task.formula):
            return Finding(
                owner, "task", "ok", "proved", f"every motion in the tubes meets {subject}"
            )
        text = f"not every motion in the tubes could be shown to meet {subject}"
        remedy = _MORE_ROOM if owner else "Only tasks are planned for: add it to one."
        if any(s.name not in tubes[s.agent].signature.states for s in signals_in(task.formula)):
            remedy = "A tube does not bound a speed, so only the rehearsal can speak for it."
        elif scenario.duration < horizon(task.formula) - 1e-9:
            remedy = "Lengthen `duration`: the mission ends before this is decided."
        return Finding(owner, "task", "warning", "bounded", text, remedy)

    def _floor(self, name: str) -> Iterator[Finding]:
        floor, tube = self._scenario.safety.floor, self._tubes[name]
        if not floor or "p" not in tube.signature.vectors:
            return
        if keeps_clear(tube, floor, margins_of(self._scenario, name).body):
            text = "anywhere in its tube its body is clear of obstacles and walls"
            yield Finding(name, "safety", "ok", "proved", text)
        else:
            text = "its tube could not be shown to keep its body clear of obstacles and walls"
            yield Finding(name, "safety", "warning", "bounded", text, _MORE_ROOM)

    def _near(self, robots: list[str]) -> Iterator[tuple[str, str]]:
        """Yield the pairs whose tubes may ever come near enough to matter."""
        boxes = {}
        for name in robots:
            tube, tracking = self._tubes[name], self._trackings[name]
            steps = np.abs(tube.accelerations[:, :2]) * np.diff(tube.times)[:, None] ** 2 / 8
            room = max(tube.widths[:, 0].max(), tracking.seen[0].max() if tracking else 0.0)
            rim = (
                steps.max() + room + self._stray(name) + (self._scenario.safety.separation or 0) / 2
            )
            (x_low, y_low), (x_high, y_high) = (
                tube.points[:, :2].min(axis=0) - rim,
                tube.points[:, :2].max(axis=0) + rim,
            )
            boxes[name] = Bounds(x_low, x_high, y_low, y_high)
        for (one, a), (other, b) in itertools.combinations(boxes.items(), 2):
            if (
                a.x_low <= b.x_high
                and b.x_low <= a.x_high
                and a.y_low <= b.y_high
                and b.y_low <= a.y_high
            ):
                yield one, other

    def _stray(self, name: str) -> float:
        """Return by how much a pose may be further off than the others' filters allow for."""
        noise = ROUND * self.odds.deviations * self._scenario.conditions.position_noise
        return max(noise - margins_of(self._scenario, name).noise, 0.0)

    def _looks_inside(self, name: str) -> Iterator[Finding]:
        if tracking := self._trackings[name]:
            tube = self._tubes[name]
            widths = -self._blocks.between(tube.times, -tube.widths[:, 0])
            shares = (tracking.errors[0] + self._stray(name)) / widths
            if tracking.room.share <= 1 < shares.max():
                text = (
                    f"at {self._blocks.edges[shares.argmax()]:.3g} s noise may make it seem "
                    "outside its tube, and the others' filters would then act"
                )
                yield Finding(name, "safety", "warning", "bounded", text, _MORE_ROOM)

    def _apart(self, one: str, other: str) -> Iterator[Finding]:
        scenario, blocks = self._scenario, self._blocks
        a, b, separation = self._tubes[one], self._tubes[other], scenario.safety.separation or 0.0
        if not keep_apart(a, b, separation):
            text = f"its tube and {other}'s could not be shown to stay {separation:g} m apart"
            yield Finding(one, "safety", "warning", "bounded", text, _MORE_ROOM)
            return
        distances = np.hypot(*(a.centers(blocks.times) - b.centers(blocks.times))[:, :2].T)
        closing = scenario.period * (blocks.speeds(a)[0] + blocks.speeds(b)[0])
        overlap = blocks.greatest(separation - distances) + closing
        conditions, end = scenario.conditions, max(a.times[-1], b.times[-1])
        for me, you in ((one, other), (other, one)):
            mine, yours, own = self._trackings[me], self._trackings[you], margins_of(scenario, me)
            if not (mine and yours):
                continue
            # The filter looks ahead until a robot could stop, on a grid with this step.
            step = max(separation / own.speed / 16, end / 20_000)
            ahead = conditions.delay + 2 * (own.period + own.lag) + own.cruise / own.acceleration
            least = blocks.recent(blocks.coming(overlap, ahead + 3 * step), step)
            age = conditions.delay + self.odds.longest_gap * own.period
            excess = least + mine.seen[0] + blocks.recent(yours.errors[0], age) + self._stray(you)
            if not excess.max() <= 0:
                text = (
                    f"at {blocks.edges[excess.argmax()]:.3g} s it passes {you} so closely that its "
                    f"filter may act: the proof needs {excess.max():.3g} m more"
                )
                yield Finding(me, "safety", "warning", "bounded", text, _MORE_ROOM)
                return
