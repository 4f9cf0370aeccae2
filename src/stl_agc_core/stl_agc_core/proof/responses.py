"""The sampled law's impulse responses, bounded over every pattern of lost poses.

Where no limit acts, the loop is linear and is the same for each state. Lost poses switch the
observer alone. So a signal's sensitivity to the belief, two numbers, is followed back in time gap
by gap, within a polygon that holds it for all patterns. The rest of the loop is time-invariant.
"""

from __future__ import annotations

import math
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_agc_core.numerics.arrays import Array

_SETTLING = 22
"""Time constants for which a response is followed."""
_SIDES = 32
_NORMALS = np.exp(np.arange(_SIDES) * math.tau / _SIDES * 1j).view(float).reshape(-1, 2)


class Signal(IntEnum):
    """What is bounded in the loop."""

    ERROR = 0
    """The state, from the path."""
    SEEN = 1
    """The estimate, from the path."""
    MISJUDGED = 2
    """The state, from the estimate."""
    FEEDBACK = 3
    """The velocity that is commanded beyond the feed-forward."""
    JERK = 4
    """Its change in one tick."""
    DRIFT = 5
    SURPRISE = 6


_DIRECT = np.isin(list(Signal), [Signal.ERROR, Signal.MISJUDGED, Signal.SURPRISE]).astype(float)
"""The signals that hold the true offset itself."""


class Timing(NamedTuple):
    """One state's loop, in seconds."""

    period: float
    delay: float
    lag: float
    response: float
    stiffness: float
    """K, in 1/s: how fast the coupling falls as the state rises."""
    longest_gap: int
    """In ticks, from one pose to the next."""

    @property
    def gain(self) -> float:
        """The command per error. The coupling does the rest of 1 / response."""
        return 1 / self.response - self.stiffness

    @property
    def remaining(self) -> float:
        """The share of a step that the motors still lack a period later."""
        return math.exp(-self.period / self.lag) if self.lag else 0.0

    def gains(self, gap: Array) -> tuple[Array, Array]:
        """Return what a surprise adds to the offset and to the drift, after so many seconds."""
        kept = np.exp(-gap / self.response)
        return 1 - kept * kept, (1 - kept) ** 2 / gap


class Responses(NamedTuple):
    """What no pattern of losses passes."""

    unmodelled: Array
    """To a velocity that the odometer does not know of. Per `Signal` and count of ticks: the sum
    of the response's sizes from that many ticks on."""
    modelled: Array
    """The same, to a velocity that it knows of, but that was not asked for."""
    noise: Array
    """To an error in one pose: by ticks since, gap before it, newest pose's age and `Signal`."""
    tracking: Array
    """The odometer's own, signed response to one tick of a modelled velocity."""
    motors: Array
    """The motors' mean speed in each tick, after one tick of a command."""


def convolved(kernel: Array, signal: Array) -> Array:
    """Return a causal filter's output, for a signal with one row per tick."""
    count = len(signal)
    kernel = kernel[:count]
    if signal.ndim > 1:
        return np.column_stack([convolved(kernel, column) for column in signal.T])
    if np.iscomplexobj(signal):
        return convolved(kernel, signal.real) + 1j * convolved(kernel, signal.imag)
    if len(kernel) < 600 or not signal.any():
        return np.convolve(kernel[:600], signal)[:count]
    size = 1 << (count + len(kernel)).bit_length()
    return np.fft.irfft(np.fft.rfft(kernel, size) * np.fft.rfft(signal, size), size)[:count]


@lru_cache(maxsize=64)
def responses_of(timing: Timing) -> Responses:
    """Return the loop's responses."""
    period = timing.period
    tracking, motors = _tracking(timing)
    readings = _readings(timing, tracking, motors)
    supports = _sensitivities(timing, readings)

    def sizes(constant: Array, kicks: Array) -> Array:
        """Bound |constant + sensitivity . kick|, by ticks, kick, age and signal."""
        ends = (_most(timing, supports, s * kicks) + s * constant[:, None, None] for s in (1, -1))
        return np.asarray(np.maximum(np.maximum(*ends), 0.0))

    gaps, variants = _gaps(timing)
    noise = np.max([sizes(0 * readings[:, :, 0], kicks) for kicks in variants], axis=0)
    # A step in the offset is, for the first pose that shows it, an error of the belief.
    steps = _DIRECT + readings[:, :, 0].cumsum(axis=0)
    costs = np.max([sizes(steps, kicks - [1.0, 0.0]) for kicks in variants], axis=0)
    modelled = np.zeros((len(Signal), len(tracking)))
    modelled[[Signal.ERROR, Signal.SEEN]] = np.abs(tracking)
    modelled[Signal.FEEDBACK] = np.abs(timing.gain * tracking)
    modelled[Signal.JERK] = np.abs(timing.gain * np.diff(tracking, prepend=0.0))
    return Responses(
        _worst_sums(timing, costs * gaps[:, None, None]),
        modelled[:, ::-1].cumsum(axis=1)[:, ::-1],
        noise,
        tracking,
        motors[: 2 + math.ceil(40 * timing.lag / period)],
    )


@lru_cache(maxsize=64)
def step_responses(timing: Timing) -> tuple[Array, Array]:
    """Return the least and the most, by tick and signal, after a step of an unmodelled velocity.

    Had the first pose that shows the step made the belief exact, it would stay so under any losses.
    What that pose leaves wrong acts through the sensitivities.
    """
    readings, period = _readings(timing, *_tracking(timing)), timing.period
    supports, (gaps, variants) = _sensitivities(timing, readings), _gaps(timing)
    times = period * np.arange(len(readings))
    unseen = times[:, None] * _DIRECT
    unseen[:, Signal.SURPRISE] = np.maximum(times - timing.delay, 0.0)
    first = math.floor(timing.delay / period + 1e-9) + 1
    ends = np.full((2, *unseen.shape), -math.inf)
    ends[:, : first + len(gaps) - 1] = np.multiply.outer([-1, 1], unseen[: first + len(gaps) - 1])
    sums = readings.cumsum(axis=0)
    ramps = period * (sums[:, :, 0].cumsum(axis=0) - sums[:, :, 0]) + sums[:, :, 1]
    for shortest, tick in enumerate(range(first, min(first + len(gaps), len(times)))):
        shown, left = times[tick] - timing.delay, len(times) - tick
        exact = unseen[tick:] + times[tick] * sums[:left, :, 0] + ramps[:left]
        kicks = np.vstack([gains[shortest:] for gains in variants]) * shown - [shown, 1.0]
        for end, sign in zip(ends, (-1, 1), strict=True):
            most = _most(timing, supports[:left], sign * kicks).max(axis=(1, 2))
            end[tick:] = np.maximum(end[tick:], sign * exact + most)
    return -ends[0], ends[1]


def _gaps(timing: Timing) -> tuple[Array, list[Array]]:
    """Return the gaps between poses, and the observer's gains after each.

    The first pose that counts may follow the start by part of a period, so gains come in two sets.
    """
    gaps = timing.period * np.arange(1.0, timing.longest_gap + 1)
    parts = {0, round(timing.delay / timing.period, 9) % 1}
    return gaps, [np.column_stack(timing.gains(gaps - part * timing.period)) for part in parts]


def _most(timing: Timing, supports: Array, kicks: Array) -> Array:
    """Return the greatest sensitivity . kick, by ticks, kick, age and signal."""
    sides, weights = _between_sides(timing, kicks)
    return np.asarray((weights[..., None, None] * supports[:, sides]).sum(axis=2))


def _tracking(timing: Timing) -> tuple[Array, Array]:
    """Run the loop with no observer after an impulse; and the motors alone after another."""
    period, remaining = timing.period, timing.remaining
    count = (
        math.ceil((_SETTLING * timing.response + timing.delay) / period) + 2 * timing.longest_gap
    )
    late = timing.lag / period * (1 - remaining)
    errors, speed = [0.0, period], 0.0
    for _ in range(count - 2):
        command = -timing.gain * errors[-1]
        rate = command + (speed - command) * late - timing.stiffness * errors[-1]
        errors.append(errors[-1] + period * rate)
        speed = command + (speed - command) * remaining
    motors = np.append(1 - late, late * (1 - remaining) * remaining ** np.arange(count - 1))
    return np.array(errors), motors


def _readings(timing: Timing, tracking: Array, motors: Array) -> Array:
    """Return by how much each signal reads the offset and the drift of so many ticks ago."""
    lagged, now = convolved(motors, tracking), np.eye(1, len(tracking))[0][:, None]
    odometer = -np.column_stack([timing.gain * lagged + timing.stiffness * tracking, lagged])
    feedback = timing.gain * odometer + now * [timing.gain, 1.0]
    rows = {
        Signal.ERROR: odometer,
        Signal.SEEN: odometer + now * [1.0, 0.0],
        Signal.MISJUDGED: now * [-1.0, 0.0],
        Signal.FEEDBACK: feedback,
        Signal.JERK: np.diff(feedback, axis=0, prepend=0.0),
        Signal.DRIFT: now * [0.0, 1.0],
        Signal.SURPRISE: np.roll(now, 1) * [-1.0, timing.delay - timing.period],
    }
    return np.stack([rows[signal] for signal in Signal], axis=1)


def _between_sides(timing: Timing, ways: Array) -> tuple[NDArray[np.int_], Array]:
    """Return each direction as a positive sum of the normals of two sides: which, and how much."""
    wedge, plain = math.tau / _SIDES, ways[..., 0] + 2j * timing.response * ways[..., 1]
    side, rest = np.divmod(np.angle(plain), wedge)
    weights = np.sin(np.stack([wedge - rest, rest], axis=-1)) / math.sin(wedge)
    return (side.astype(int)[..., None] + [0, 1]) % _SIDES, np.abs(plain)[..., None] * weights


def _sensitivities(timing: Timing, readings: Array) -> Array:
    """Return polygons around each signal's sensitivity to the belief that a pose has left.

    They are given by how far out each side lies: by ticks since that pose, side, age of the newest
    pose, and signal.
    """
    period, longest, count = timing.period, timing.longest_gap, len(readings)
    gaps: Array = period * np.arange(1.0, longest + 1, dtype=float)
    offset_gain, drift_gain = timing.gains(gaps)
    steps = np.array(
        [[1 - offset_gain, -drift_gain], [(1 - offset_gain) * gaps, 1 - drift_gain * gaps]]
    ).transpose(2, 0, 1)
    held = np.zeros((count, longest, len(Signal), 2))
    for age in range(longest):  # until the next pose, the belief is read with a growing age
        held[age:, age] = readings[: count - age]
        held[age:, age, :, 1] += (age * period + timing.delay) * readings[: count - age, :, 0]
    held = held.cumsum(axis=1)
    normals = _NORMALS / [1.0, 2 * timing.response]
    if longest == 1:  # there is one pattern, and each polygon is a point
        for tick in range(1, count):
            held[tick] += held[tick - 1] @ steps[0].T
        return np.asarray(np.einsum("nasc,kc->nkas", held, normals))
    sides, weights = _between_sides(timing, normals @ steps)
    own = np.einsum("ngsc,kc->ngks", held, normals)
    supports = np.full((count, _SIDES, longest, len(Signal)), -1e100)
    for tick in range(count):
        if some := min(tick, longest):  # the gaps that the next pose can follow by
            later = supports[tick - 1 - np.arange(some)[:, None, None], sides[:some]]
            through = np.einsum("gkc,gkcas->gkas", weights[:some], later)
            supports[tick] = (own[tick, :some, :, None] + through).max(axis=0)
        if tick < longest:
            supports[tick, :, tick] = own[tick, tick]
    return supports


def _worst_sums(timing: Timing, costs: Array) -> Array:
    """Return the greatest sums over all ways to cut the past into gaps, from each tick on."""
    count, longest, late = len(costs), timing.longest_gap, timing.delay / timing.period
    ages = np.arange(longest)
    sums = np.zeros((count + longest, longest, len(Signal)))
    if longest == 1:
        sums[:count] = costs[::-1, 0].cumsum(axis=0)[::-1]
    for tick in range(count - 1, -1, -1) if longest > 1 else ():
        sums[tick] = (costs[tick] + sums[tick + 1 : tick + 1 + longest]).max(axis=0)
    unseen = timing.period * (ages + late)[:, None] * _DIRECT
    whole = (sums[ages, ages] + unseen).max(axis=0)
    tails = np.maximum.accumulate(sums[longest:count].max(axis=1)[::-1])[::-1]
    # A step of some ticks ago may belong to a gap that ended a delay and a gap later.
    first = np.tile(whole, (2 * longest + math.ceil(late) + 1, 1))
    return np.asarray(np.vstack([first, np.minimum(tails, whole)]).T)
