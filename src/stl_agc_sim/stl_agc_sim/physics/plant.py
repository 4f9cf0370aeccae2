"""The plant whose robots are rigid bodies in MuJoCo. Other agents keep their equations."""

from __future__ import annotations

import math
from typing import Any

import mujoco
import numpy as np

from stl_agc_core.contracts.events import CONTACT, Event
from stl_agc_core.errors import RunError
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.safety.margins import robots_of
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.physics.bases import UPRIGHT
from stl_agc_sim.physics.scene import scene_of
from stl_agc_sim.plant import Plant

_TIMESTEP = 0.002
_STEPS_PER_LOOK = 5
"""Between two looks for contacts, and two updates of the motors' lag. No contact is briefer."""
_APART = 0.5
"""Seconds after which two bodies that touch again make a new contact."""
_SETTLING = 0.3
"""Seconds before the start in which the bases sink onto their wheels."""


class PhysicsPlant(Plant):
    """Sends the commands, after lag and faults, to the speed controls of wheels that may slip."""

    def __init__(self, scenario: Scenario, *arguments: Any) -> None:
        super().__init__(scenario, *arguments)
        self._names = robots_of(scenario)
        self._looks = math.ceil(scenario.period / (_STEPS_PER_LOOK * _TIMESTEP) - 1e-9)
        timestep = scenario.period / self._looks / _STEPS_PER_LOOK
        self._model = model = mujoco.MjModel.from_xml_string(scene_of(scenario, timestep))
        self._worlds = [mujoco.MjData(model) for _ in range(self.layout.runs)]
        joints = [model.joint(name) for name in self._names]
        self._places = np.array([joint.qposadr[0] + np.arange(7) for joint in joints])
        self._twists = np.array([joint.dofadr[0] + np.array([0, 1, 5]) for joint in joints])
        self._slots = np.stack([self.layout.states_of(name) for name in self._names], axis=1)
        """By run, robot and state."""
        self._wheels = np.hstack([self.layout.inputs_of(name) for name in self._names])
        self._upright = model.geom_conaffinity == UPRIGHT
        self._touched: dict[tuple[int, int, str], float] = {}
        self._coupled = any(scenario.agents[name].coupling for name in self._names)
        for world, slots in zip(self._worlds, self._slots, strict=True):
            self._place(world, self.states[slots])
            mujoco.mj_step(model, world, math.ceil(_SETTLING / timestep))
            self._place(world, self.states[slots])
            world.qvel[:] = 0.0
        self._left: Array = self.states.copy()
        """The states as the last step left them. What differs from them is a push."""

    def velocity(self, name: str) -> tuple[float, ...]:
        """Return the rate of an agent's state, in the world frame."""
        if name not in self._names:
            return super().velocity(name)
        return tuple(self._worlds[0].qvel[self._twists[self._names.index(name)]].tolist())

    def _advance(self, commands: Array) -> None:
        before, motors, lag = self.states, self._motors, self.scenario.conditions.motor_lag
        super()._advance(commands)
        shares = (np.arange(self._looks) + 0.5) * self.scenario.period / self._looks
        lagging = np.exp(-shares / lag) if lag else 0 * shares
        pull = self.network.pull(before) if self._coupled else None
        for run, (world, slots) in enumerate(zip(self._worlds, self._slots, strict=True)):
            if (before[slots] != self._left[slots]).any():
                self._place(world, before[slots])
            wanted, turning = commands[self._wheels[run]], motors[self._wheels[run]]
            pulled = 0.0 if pull is None else self._wheel_speeds(before[slots], pull[slots])
            for seconds, remaining in zip(shares.tolist(), lagging.tolist(), strict=True):
                world.ctrl[:] = wanted + (turning - wanted) * remaining + pulled
                mujoco.mj_step(self._model, world, _STEPS_PER_LOOK)
                self._look_for_contacts(run, world, self.time + seconds)
            self._refuse_divergence(world)
            self.states[slots] = self._poses(world, before[slots][:, 2])
        self._left = self.states.copy()

    def _wheel_speeds(self, poses: Array, velocities: Array) -> Array:
        """Return the coupling as commands, which is how real bases get it."""
        models = (self.scenario.agents[name].model for name in self._names)
        rows = zip(models, poses.tolist(), velocities.tolist(), strict=True)
        return np.concatenate([model.input_for(pose, velocity) for model, pose, velocity in rows])

    def _poses(self, world: Any, headings: Array) -> Array:
        """Return x, y and a heading that goes on from the given one."""
        x, y, _, w, i, j, k = world.qpos[self._places].T
        turn = np.arctan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k)) - headings
        return np.column_stack([x, y, headings + (turn + math.pi) % math.tau - math.pi])

    def _place(self, world: Any, poses: Array) -> None:
        """Put the robots down level, with their velocities turned as they are."""
        turn = np.exp(1j * (poses[:, 2] - self._poses(world, poses[:, 2])[:, 2]))
        velocity = turn * (world.qvel[self._twists[:, :2]] @ [1, 1j])
        world.qvel[self._twists[:, :2]] = np.column_stack([velocity.real, velocity.imag])
        half, zero = poses[:, 2] / 2, np.zeros(len(poses))
        world.qpos[self._places[:, :2]] = poses[:, :2]
        world.qpos[self._places[:, 3:]] = np.column_stack([np.cos(half), zero, zero, np.sin(half)])

    def _look_for_contacts(self, run: int, world: Any, t: float) -> None:
        pairs = world.contact.geom
        for pair in pairs[self._upright[pairs[:, 0]]].tolist():
            other, own = sorted(pair)  # the robots' geoms come last
            words = self._model.geom(other).name.partition("#")[0]
            if t - self._touched.get((run, own, words), -math.inf) > _APART:
                name = self._model.geom(own).name
                self.contacts[run].append(Event(t, name, CONTACT, f"{name} touched {words}"))
            self._touched[run, own, words] = t

    def _refuse_divergence(self, world: Any) -> None:
        """MuJoCo answers a diverging state by starting again from zero, which is no result."""
        if world.warning.number.any():
            raise RunError(
                f"the rigid-body physics broke down at {self.time:.2f} s",
                "Give the robots a `max_wheel_speed`, and a `mass` and a size that go together.",
            )
