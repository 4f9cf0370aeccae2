"""A scenario once it is read and validated. SI units and radians throughout."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from stl_agc_core.errors import ScenarioError
from stl_agc_core.formula.open_ends import ending_at, is_open_ended
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.formula.syntax import Formula
from stl_agc_core.geometry.floor import Floor
from stl_agc_core.geometry.grid import OccupancyGrid
from stl_agc_core.geometry.shapes import Arena, Shape
from stl_agc_core.models import Model
from stl_agc_core.models.conditions import Conditions

LawName = Literal["sampled", "paper"]


@dataclass(frozen=True)
class Task:
    """A formula, with the text that the user wrote and where (`file:line`)."""

    text: str
    formula: Formula
    place: str = ""
    own: bool = True
    """False where the agent has no task, and is judged by the monitors that name it."""


@dataclass(frozen=True)
class FunnelOverrides:
    """Funnel parameters that the user fixed. The rest are designed."""

    rho_max: float | None = None
    r: float | None = None
    gamma_0: float | None = None
    gamma_inf: float | None = None
    t_star: float | None = None


@dataclass(frozen=True)
class PoseInput:
    """Where an agent's state comes from. A relative topic lies in the agent's namespace."""

    topic: str = "odom"
    type: str = "Odometry"
    """One of `topics.MESSAGE_TYPES`; empty for a list of bodies, whose type the topic tells."""
    anchor: bool = False
    """Whether the first pose is taken to be the agent's `start`."""
    frame: str | None = None
    """The child frame, when the topic is tf."""
    timeout: float | None = None
    """Seconds without a good pose before the agent stops; see `Scenario.pose_timeout`."""
    max_jump: float = 0.25
    """Metres between two poses, beyond what the base can drive, that count as a jump."""
    up: str = "z"
    """The source's vertical axis: z or y."""
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    """The tracked frame's pose on the base: forward, left, yaw."""
    body: str | None = None
    """The name or index of the pose in a list of them."""
    within: str | None = None
    """The key `in`: the frame that tasks are in."""

    @property
    def through_tf(self) -> bool:
        """Whether transforms may be part of the pose, and so a localiser."""
        return self.type != "State" and (self.type == "TFMessage" or bool(self.within))


@dataclass(frozen=True)
class CommandOutput:
    """Where an agent's input goes."""

    topic: str = "cmd_vel"
    type: str = "TwistStamped"
    """TwistStamped, Twist, WheelSpeeds or, for other models than robots, Input."""
    watchdog: bool = False
    """Whether a second process stops the base when the controller falls silent."""
    wheel_signs: tuple[float, ...] = ()
    """For WheelSpeeds: -1 for each motor that is mounted the other way round."""
    wheel_order: tuple[int, ...] = ()
    """For WheelSpeeds: the wheel that each entry of the message turns."""
    twist_matrix: tuple[tuple[float, ...], ...] = ()
    """For twists: what is sent is this matrix times (vx, vy, wz)."""


@dataclass(frozen=True)
class Agent:
    """One subsystem and its task."""

    name: str
    model: Model
    start: tuple[float, ...]
    """Empty in a scenario that only judges a bag; see `Scenario.require_runnable`."""
    task: Task
    neighbors: tuple[str, ...] = ()
    coupling: float = 0.0
    """k in -k sum(x_i - x_j), in 1/s, on the states that both agents have."""
    funnel: FunnelOverrides = FunnelOverrides()
    pose: PoseInput = PoseInput()
    command: CommandOutput = CommandOutput()
    host: str | None = None
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Fault:
    """A scripted mishap, or mistake of set-up, in simulation."""

    type: str
    agent: str
    at: float
    duration: float | None = None
    """Seconds. With none, a push is instant and the other faults last to the end."""
    by: tuple[float, ...] = ()
    """A push's displacement, one entry per state; or a marker's pose on the base."""
    motors: tuple[int, ...] = ()
    """The inputs concerned, counted from 0, or all; for a wrong order, where each one goes."""
    gain: float = 1.0
    delay: float = 0.0


@dataclass(frozen=True)
class Safety:
    """What the filter on each robot's command keeps."""

    separation: float | None = None
    obstacles: tuple[Shape, ...] = ()
    arena: Arena | None = None
    stop_together: bool = False
    """Whether one robot's stop halts the whole fleet."""
    map: OccupancyGrid | None = None

    @cached_property
    def floor(self) -> Floor:
        """All that stands still, and that robots keep their whole body clear of."""
        return Floor(self.obstacles, self.map, self.arena)

    @property
    def filters(self) -> bool:
        """Whether there is anything for the filter to keep."""
        return bool(self.separation or self.floor)


@dataclass(frozen=True)
class Scenario:
    """A whole mission."""

    name: str
    agents: Mapping[str, Agent]
    rate: float
    duration: float
    law: LawName = "sampled"
    seed: int = 0
    record_rate: float | None = None
    max_gap: float | None = None
    """Seconds between two poses beyond which the time in between is unknown."""
    conditions: Conditions = field(default_factory=Conditions)
    faults: tuple[Fault, ...] = ()
    safety: Safety = Safety()
    monitors: Mapping[str, Task] = field(default_factory=dict)
    """Named formulas over any agents: judged, but not enforced."""
    text: str = ""
    """YAML that loads to this scenario, with its overrides and its map. Nodes and bags carry it."""
    regions: Mapping[str, Shape] = field(default_factory=dict)
    physics: bool = False
    """Whether a simulation moves the robots as rigid bodies."""
    open_ended: bool = False
    """Whether a formula has a window with no end, and no `duration` has given it one."""
    clock: Literal["wall", "simulated"] = "wall"
    """Whose time the nodes on hardware keep: this computer's, or that of /clock."""

    @property
    def tasks(self) -> list[Task]:
        """Every agent's task, and the monitors."""
        return [*(agent.task for agent in self.agents.values()), *self.monitors.values()]

    @property
    def period(self) -> float:
        """Seconds between two control ticks."""
        return 1 / self.rate

    @property
    def ticks(self) -> int:
        """The last tick's number: ticks fall at k / rate for k = 0 .. ticks."""
        return math.ceil(self.duration * self.rate - 1e-9)

    @cached_property
    def readers(self) -> Mapping[str, tuple[str, ...]]:
        """For each agent that another's task names, the agents whose tasks do."""
        named: dict[int, list[str]] = {}
        readers: dict[str, tuple[str, ...]] = {}
        for name, agent in self.agents.items():
            if id(formula := agent.task.formula) not in named:
                named[id(formula)] = sorted(filter(None, agents_in(formula)))
            for other in named[id(formula)]:
                readers[other] = (*readers.get(other, ()), *[name] * (other != name))
        return readers

    def pose_timeout(self, agent: Agent) -> float:
        """Return the seconds without a good pose after which the agent sends zero.

        A declared loss lengthens the default, up to 1 s, to a run of losses as rare as 1 in 10^8.
        """
        loss = self.conditions.loss
        streak = self.period * math.log(1e-8) / math.log(loss) if 0 < loss < 1 else 0.0
        return agent.pose.timeout or max(0.25, 2.5 * self.period, min(streak, 1.0))

    def require_runnable(self) -> None:
        """Refuse a scenario that can judge a recording, but lacks what it takes to make one."""
        for agent in self.agents.values():
            if not agent.start or not agent.task.own:
                key = "task: ..." if agent.start else f"start: [{', '.join(agent.model.states)}]"
                raise ScenarioError(
                    f"{agent.name} has no `{key.partition(':')[0]}`, so this scenario can only "
                    "judge a bag",
                    f"Add `{key}` to check, simulate or run it.",
                    agent.place,
                )
            if self.law == "paper" and not agent.model.holonomic:
                cause = f"the paper's law needs a base that moves sideways, and {agent.name} cannot"
                raise ScenarioError(cause, "Use `law: sampled`.", agent.place)
        if self.open_ended:
            raise ScenarioError(
                "an operator with no window runs to the mission's end, but there is no `duration`",
                "Add `duration`, or give the operator a window, as in `G[0,60]`.",
                next(task.place for task in self.tasks if is_open_ended(task.formula)),
            )

    def lasting(self, duration: float) -> Scenario:
        """Return this scenario with another duration, to which its open windows then run."""

        def ended(task: Task) -> Task:
            return replace(task, formula=ending_at(task.formula, duration))

        if not any(map(is_open_ended, {id(t.formula): t.formula for t in self.tasks}.values())):
            return replace(self, duration=duration)
        agents = {name: replace(a, task=ended(a.task)) for name, a in self.agents.items()}
        monitors = {name: ended(task) for name, task in self.monitors.items()}
        return replace(self, duration=duration, agents=agents, monitors=monitors, open_ended=False)

    def with_starts(self, starts: Mapping[str, Sequence[float]]) -> Scenario:
        """Return this scenario from measured states. `text` keeps the declared ones."""
        moved = {
            name: replace(self.agents[name], start=tuple(map(float, start)))
            for name, start in starts.items()
        }
        return replace(self, agents={**self.agents, **moved})
