"""The second half of the proof: an agent stays in its tube while its in-neighbours stay in theirs.

Bounds on the loop's signals bound its upsets, and the impulse responses turn those into bounds on
the signals again. Bounds that come back no larger hold for ever, by induction over the ticks.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from stl_agc_core.models import WheeledModel
from stl_agc_core.numerics.arrays import Array
from stl_agc_core.proof.blocks import lengths
from stl_agc_core.proof.chance import ROUND, Odds, noise_gains
from stl_agc_core.proof.course import Course
from stl_agc_core.proof.plants import PlantUpsets
from stl_agc_core.proof.responses import Signal, responses_of
from stl_agc_core.proof.upsets import Load, NoProofError, Upset
from stl_agc_core.proof.wheels import WheelUpsets

_ROUNDS = 40
_SLACK = 1.01


class Room(NamedTuple):
    """The place where a bound takes most of the tube."""

    share: float
    time: float
    states: tuple[int, ...]
    width: float
    uses: dict[str, float]
    """By cause, the share of the half-width that it takes."""


class Tracking(NamedTuple):
    """What is proved of an agent, provided that no share in it passes 1."""

    errors: Array
    """By group and block, how far it can be from its path at any instant."""
    seen: Array
    """How far it can seem to be, to itself."""
    room: Room
    load: Load
    observer: float
    """The share that is needed of the observer's gate, or of its limit on the drift."""


def tracking_of(course: Course, odds: Odds) -> Tracking:
    """Return the bounds on an agent's loop; raise `NoProofError` if there are none."""
    _require_premises(course, odds)
    model, blocks, law = course.agent.model, course.blocks, course.law
    noise, zeros = _noise(course, odds), np.zeros((len(course.groups), blocks.count))
    wheeled = isinstance(model, WheeledModel) and model
    upsets = WheelUpsets(course, noise, wheeled) if wheeled else PlantUpsets(course, noise)
    upset = Upset({"none": zeros}, zeros, zeros, zeros, np.array([zeros, zeros]))
    for _ in range(_ROUNDS):
        across = course.response(*upset.across) if wheeled else zeros
        signals = course.signals + noise + upsets.steady_signals + across
        signals += course.response(sum(upset.unmodelled.values(), zeros), upset.modelled)
        after = upsets.given(signals, upset)
        pairs = zip(_totals(after), _totals(upset), strict=True)
        if all((new <= old).all() for new, old in pairs):
            break
        if not np.max(_totals(after)) < 1e12:
            raise _diverged(after)
        larger = {cause: _SLACK * bound + 1e-12 for cause, bound in after.unmodelled.items()}
        upset = Upset(larger, *(_SLACK * bound + 1e-12 for bound in after[1:]))
    else:
        raise _diverged(upset)

    period = course.scenario.period
    between = blocks.bends(course.tube) + period / 4 * after.wobble
    errors = blocks.coming(signals[Signal.ERROR], period) + between
    firsts = [group[0] for group in course.groups]
    drifts = -blocks.greatest(
        -np.column_stack([law.most_drifts[:, g].min(axis=1) for g in course.groups])
    ).T
    gates = np.array([[law.gates[group].min()] for group in course.groups])
    observer = max((signals[Signal.DRIFT] / drifts).max(), (signals[Signal.SURPRISE] / gates).max())
    widths = -np.array(
        [blocks.between(course.tube.times, -course.tube.widths[:, k]) for k in firsts]
    )
    known = np.where(np.isfinite(law.widths), law.widths, np.inf)[:, firsts]
    shares = np.maximum(errors / widths, signals[Signal.SEEN] / -blocks.greatest(-known).T)
    row, block = np.unravel_index(np.nan_to_num(shares, nan=math.inf).argmax(), shares.shape)
    uses = {c: course.response(bound, zeros)[Signal.ERROR] for c, bound in upset.unmodelled.items()}
    if "heading" in uses:
        uses["heading"] += (across + course.response(zeros, upset.modelled - upset.bent))[
            Signal.ERROR
        ]
        uses["gain error"] += upsets.steady_signals[Signal.ERROR]
    uses["noise"] = noise[Signal.ERROR] + zeros
    uses["lag and sampling"] = errors - sum(uses.values())
    share, total = float(shares[row, block]), max(float(errors[row, block]), 1e-300)
    parts = {cause: share * max(float(use[row, block]), 0.0) / total for cause, use in uses.items()}
    room = Room(
        share,
        float(blocks.edges[block]),
        tuple(course.groups[row]),
        float(widths[row, block]),
        parts,
    )
    seen = signals[Signal.SEEN] + course.sized(law.aims - course.path)
    return Tracking(errors, seen, room, upsets.load(signals, upset), float(observer))


def _totals(upset: Upset) -> list[Array]:
    unmodelled = sum(upset.unmodelled.values(), 0 * upset.modelled)
    return [unmodelled, upset.modelled, upset.bent, *upset.across]


def _noise(course: Course, odds: Odds) -> Array:
    conditions = course.scenario.conditions
    deviations = course.agent.model.noise(conditions)
    found = np.zeros((len(Signal), len(course.groups), 1))
    for row, (group, timing) in enumerate(zip(course.groups, course.law.timings, strict=True)):
        if size := deviations[group[0]] * (ROUND if group[1:] else 1.0):
            found[:, row, 0] = size * noise_gains(timing, conditions.loss, odds.rarity)
    return found


def _require_premises(course: Course, odds: Odds) -> None:
    scenario, tube = course.scenario, course.tube
    if (silence := (odds.longest_gap - 1) * scenario.period) >= scenario.pose_timeout(
        course.agent
    ) or scenario.conditions.loss >= 1:
        text = f"poses may be lost for {silence:.3g} s in a row, and it would then stop"
        raise NoProofError("loop", text, "Lengthen `pose.timeout`, or raise the rate.")
    for path in course.tubes.values():
        steps = np.diff(path.times)[:, None] * (path.velocities[1:] + path.velocities[:-1]) / 2
        jumps = lengths(path, np.diff(path.points, axis=0) - steps)
        moving = path.velocities[-1].any() and path.times[-1] < scenario.duration
        if jumps.max() > 1e-6 * (1 + np.abs(path.points).max()) or path.times[0] > 0 or moving:
            raise NoProofError("plan", "a path that it depends on is not continuous", "")
    for timing in course.law.timings:
        rests = [
            sums[:, -sums.shape[1] // 8] / (sums[:, 0] + 1e-300)
            for sums in responses_of(timing)[:2]
        ]
        if not np.max(rests) <= 2e-4:
            text = "its loop does not settle within 22 response times"
            raise NoProofError("loop", text, "Cut the motor lag, the loss or the coupling.")
    if not np.isfinite(course.commands).all() or not tube.is_sound:
        text = "its model is undefined on its path"
        raise NoProofError("model", text, "Keep the goal where f, g and h are finite.")


def _diverged(upset: Upset) -> NoProofError:
    cause = max(
        upset.unmodelled, key=lambda c: np.nan_to_num(upset.unmodelled[c], nan=math.inf).max()
    )
    text = (
        f"no bound on its error was found, as the part that is due to the {cause} feeds on itself"
    )
    return NoProofError("loop", text, _CURES[cause])


_CURES = {
    "coupling": "For a proof, cut the coupling, the delay or the lag, or raise the rate.",
    "gain error": "For a proof, allow more time, or cut the gain error.",
    "heading": "For a proof, allow more time, or cut the heading noise, gain error or loss.",
    "model": "The proof does not reach a model whose f or g change this fast with its state.",
}
