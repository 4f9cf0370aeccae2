"""What all wheeled robots share: a planar pose, wheels that are linear in the twist, and limits."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from stl_agc_core.formula.syntax import PLANAR_POSE, Signature
from stl_agc_core.models.base import Model, Vector
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.numerics.kernel import Value, clip, dot, traced

_INSISTENCE = 3.0
"""The law responds in three periods or more, so a step this much longer does not overshoot."""


@dataclass(frozen=True, kw_only=True)
class WheeledModel(Model):
    """The state is (x, y, theta) in the world frame; the inputs are wheel speeds in rad/s."""

    wheel_radius: float = 0.02
    max_wheel_speed: float = math.inf
    max_speed: float = math.inf
    max_turn_rate: float = math.inf
    max_acceleration: float = math.inf
    max_turn_acceleration: float = math.inf
    min_speed: float = 0.0
    """The dead band: the base drives no slower than this, in m/s."""
    min_turn_rate: float = 0.0
    footprint_radius: float | None = None
    mass: float | None = None
    """In kg. Only rigid-body physics reads it, and the next two."""
    max_wheel_torque: float | None = None
    friction: float = 0.8

    @property
    @abstractmethod
    def rim_speeds(self) -> Array:
        """Per wheel, its speed times its radius for a unit of vx, of vy and of wz."""

    @property
    @abstractmethod
    def radius(self) -> float:
        """The radius in metres of the body, as far as its wheels tell."""

    @property
    def axes(self) -> list[int]:
        """The parts of a twist (vx, vy, wz) that the wheels can give, as indices."""
        return [0, 1, 2] if self.holonomic else [0, 2]

    @property
    def footprint(self) -> float:
        """The radius in metres of the disc that `safety` keeps clear."""
        return self.radius if self.footprint_radius is None else self.footprint_radius

    @property
    def signature(self) -> Signature:
        """The planar pose."""
        return PLANAR_POSE

    @property
    def input_limits(self) -> tuple[tuple[float, float], ...]:
        """The same limit on each wheel, either way."""
        return ((-self.max_wheel_speed, self.max_wheel_speed),) * len(self._wheel_matrix)

    @property
    def dynamics(self) -> Model:
        """The geometry alone."""
        limits = [each for each in fields(WheeledModel) if each.name != "wheel_radius"]
        return replace(self, **{each.name: each.default for each in limits})  # type: ignore[arg-type]

    @cached_property
    def _wheel_matrix(self) -> list[list[float]]:
        return [list(map(float, row)) for row in self.rim_speeds / self.wheel_radius]

    @cached_property
    def _twist_matrix(self) -> list[list[float]]:
        return [list(map(float, row)) for row in np.linalg.pinv(self._wheel_matrix)]

    def wheel_speeds(self, twist_in_body: Vector) -> list[Value]:
        """Return the wheel speeds for (vx, vy, wz)."""
        return [dot(row, twist_in_body) for row in self._wheel_matrix]

    def twist(self, wheel_speeds: Vector) -> list[Value]:
        """Return (vx, vy, wz) in the body frame: the least-squares fit beyond three wheels."""
        return [dot(row, wheel_speeds) for row in self._twist_matrix]

    def drift(self, state: Vector) -> Vector:
        """Return zero: the base stands still unless it is driven."""
        return (0.0, 0.0, 0.0)

    def input_matrix(self, state: Vector) -> Sequence[Vector]:
        """Return g(x): its columns are the world velocities that each wheel gives."""
        columns = [_rotate(twist, state[2]) for twist in zip(*self._twist_matrix, strict=True)]
        return list(zip(*columns, strict=True))

    def velocity_from(self, state: Vector, inputs: Vector) -> Vector:
        """Return g(x) u."""
        return _rotate(self.twist(inputs), state[2])

    def transposed(self, state: Vector, direction: Vector) -> Vector:
        """Return g(x)^T direction."""
        in_body = _rotate(direction, state[2], back=True)
        return [dot(column, in_body) for column in zip(*self._twist_matrix, strict=True)]

    def input_for(self, state: Vector, velocity: Vector, free: Sequence[bool] = ()) -> Vector:
        """Return the wheel speeds for a velocity in the world frame. A free state is not driven."""
        velocity = [0.0 if free and free[i] else part for i, part in enumerate(velocity)]
        return self.wheel_speeds(_rotate(velocity, state[2], back=True))

    def spans(self, state: Sequence[float]) -> tuple[float, ...]:
        """Return half a body radius, and ten degrees."""
        return (self.radius / 2, self.radius / 2, math.radians(10))

    def noise(self, conditions: Conditions) -> tuple[float, ...]:
        """Return the standard deviations of x, y and theta."""
        return (conditions.position_noise, conditions.position_noise, conditions.heading_noise)

    def inertia(self, way: Vector) -> Value:
        """Return the greater of distance and turn, each over its acceleration limit."""
        if min(self.max_acceleration, self.max_turn_acceleration) == math.inf:
            return 0.0
        return _share(way, self.max_acceleration, self.max_turn_acceleration)

    def insisting(self, velocity: Vector, needed: Value) -> Vector:
        """Raise speeds inside the dead band towards its edge, so that `limit` rounds them up."""
        if not (self.min_speed or self.min_turn_rate):
            return velocity
        vx, vy, wz = velocity
        most = traced.where(needed, _INSISTENCE, 1.0)
        drive = clip(self.min_speed / (traced.sqrt(vx * vx + vy * vy) + 1e-12), 1.0, most)
        return (
            vx * drive,
            vy * drive,
            wz * clip(self.min_turn_rate / (abs(wz) + 1e-12), 1.0, most),
        )

    def load(self, inputs: Vector) -> Value:
        """Return the greatest share used of the limits on wheels, speed and turn rate."""
        share = _share(self.twist(inputs), self.max_speed, self.max_turn_rate)
        wheels = super().load(inputs)
        return wheels if isinstance(share, float) and not share else traced.maximum(wheels, share)

    def limit(self, wanted: Vector, previous: Vector, period: Value) -> Vector:
        """Apply the dead band, the speed limits and then the acceleration limits."""
        if self.min_speed or self.min_turn_rate:
            vx, vy, wz = self.twist(wanted)
            gain = _dead_band_gain(traced.sqrt(vx * vx + vy * vy), self.min_speed)
            turn = wz * _dead_band_gain(abs(wz), self.min_turn_rate)
            wanted = self.wheel_speeds((vx * gain, vy * gain, turn))
        if self.max_turn_acceleration < math.inf:  # first, so that turning never delays braking
            # Scaling down after the clip would take back each tick what the turn rate had gained.
            vx, vy, wz = self.twist(super().limit(wanted, previous, period))
            turning, most = self.twist(previous)[2], self.max_turn_acceleration * period
            wanted = self.wheel_speeds((vx, vy, clip(wz, turning - most, turning + most)))
        wanted = super().limit(wanted, previous, period)
        if min(self.max_acceleration, self.max_turn_acceleration) == math.inf:
            return wanted
        change = [new - old for new, old in zip(wanted, previous, strict=True)]
        seconds = _share(self.twist(change), self.max_acceleration, self.max_turn_acceleration)
        share = period / traced.maximum(seconds, period)
        return [old + share * step for old, step in zip(previous, change, strict=True)]

    @cached_property
    def top_speed(self) -> float:
        """A speed in m/s that the base cannot pass in any direction, at any turn rate."""
        # The velocity is a sum of one segment per wheel. It peaks at a corner of their sum, and
        # each corner is the farthest point in a direction just past the normal of some segment.
        segments = np.array(self._twist_matrix)[:2]
        past = np.arctan2(*segments[::-1]) + math.pi / 2 + 1e-6
        signs = np.sign(np.column_stack([np.cos(past), np.sin(past)]) @ segments)
        reach = np.linalg.norm(signs @ segments.T, axis=1).max()
        return min(self.max_speed, self.max_wheel_speed * float(reach))

    @cached_property
    def sure_speed(self) -> float:
        """The speed in m/s that the base reaches every way it can go while it does not turn."""
        rim = float(np.linalg.norm(self.rim_speeds[:, :2], axis=1).max())
        return min(self.max_speed, self.max_wheel_speed * self.wheel_radius / round(rim, 12))

    @cached_property
    def spin_rate(self) -> float:
        """The turn rate in rad/s on the spot at which a wheel reaches its limit."""
        return self.max_wheel_speed * self.wheel_radius / float(abs(self.rim_speeds[:, 2]).max())


def _rotate(vector: Vector, heading: Value, back: bool = False) -> Vector:
    """Turn (vx, vy, wz) from the body frame into the world frame, or back."""
    cos, sin = traced.cos(heading), traced.sin(heading)
    vx, vy, wz = vector
    if back:
        return (cos * vx + sin * vy, cos * vy - sin * vx, wz)
    return (cos * vx - sin * vy, sin * vx + cos * vy, wz)


def _share(twist: Vector, linear_limit: float, angular_limit: float) -> Value:
    vx, vy, wz = twist
    return traced.maximum(traced.sqrt(vx * vx + vy * vy) / linear_limit, abs(wz) / angular_limit)


def _dead_band_gain(size: Value, least: float) -> Value:
    """Return the factor that rounds a size inside the dead band to zero or to the band's edge."""
    if not least:
        return 1.0
    return traced.where(
        size < least / 2, 0.0, traced.maximum(least / traced.maximum(size, 1e-12), 1.0)
    )
