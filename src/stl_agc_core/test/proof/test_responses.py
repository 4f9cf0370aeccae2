"""The bounds on the loop's responses, against the law's own step."""

import numpy as np
import pytest

from stl_agc_core.control.sampled import SampledLaw
from stl_agc_core.control.step import Loop
from stl_agc_core.formula.syntax import Number
from stl_agc_core.models import CustomModel
from stl_agc_core.proof.blocks import Blocks
from stl_agc_core.proof.chance import noise_gains
from stl_agc_core.proof.responses import Signal, Timing, responses_of, step_responses

INTEGRATOR = CustomModel(("q",), (Number(0.0),), ((Number(1.0),),))
TICKS = 120
SIGNALS = [Signal.ERROR, Signal.SEEN, Signal.MISJUDGED, Signal.FEEDBACK, Signal.JERK, Signal.DRIFT]


def last_signals(timing, arrivals, pushes, noises):
    """Run the real law at rest, in one lane per column of pushes and noises."""
    period, delay, lag, response, stiffness, _ = timing
    zeros = np.zeros(pushes.shape[1])
    loop = Loop(INTEGRATOR, period, delay, lag, response, 99.0, (False,))
    law = SampledLaw(loop, 0.0, [zeros], (1e9, 1e9, 1e9, stiffness), arrays=True)
    law.settings = (0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0)
    states, commands, speed, late = [zeros] * 20, [], zeros, delay / period
    for tick in range(TICKS):
        newer, older = states[-1 - int(late)], states[-2 - int(late)]
        pose = newer + late % 1 * (older - newer) + noises[tick]
        (command,), _ = law.step(tick * period, [pose], delay, 1.0 * (tick in arrivals) + zeros)
        mean = command + (speed - command) * lag / period * (1 - timing.remaining)
        speed = command + (speed - command) * timing.remaining
        commands.append(command)
        states.append(states[-1] + period * (mean + pushes[tick] - stiffness * law.estimate[0]))
    x, seen = states[-2], law.estimate[0]
    return np.array(
        [x, seen, x - seen, command, command - commands[-2], law.memory.belief.drift[0]]
    )


@pytest.mark.parametrize(
    "timing", [Timing(0.05, 0.0, 0.0, 0.3, 0.0, 1), Timing(0.05, 0.07, 0.03, 0.36, 0.4, 1)]
)
def test_with_no_loss_the_bounds_are_the_laws_own_gains(timing):
    every, impulses = range(TICKS), np.eye(TICKS)
    pushed = np.abs(last_signals(timing, every, impulses, 0 * impulses)).sum(axis=1)
    bound = responses_of(timing).unmodelled[SIGNALS, 0]
    assert (pushed <= bound + 1e-9).all()
    assert pushed == pytest.approx(bound, rel=0.1)
    deviations = np.linalg.norm(last_signals(timing, every, 0 * impulses, impulses), axis=1)
    assert noise_gains(timing, 0.0, 8.0)[SIGNALS] == pytest.approx(4 * deviations, rel=0.01)


def test_no_pattern_of_losses_passes_the_bounds():
    timing, rng, impulses = (
        Timing(0.05, 0.07, 0.03, 0.4, 0.2, 4),
        np.random.default_rng(0),
        np.eye(TICKS),
    )
    tails, worst, chances = responses_of(timing).unmodelled[SIGNALS], 0.0, []
    for attempt in range(12):
        gaps = rng.choice([1, 2, 3, 4], TICKS, p=rng.dirichlet([0.3] * 4))
        arrivals = {0, *(gaps.cumsum() - attempt % gaps[0]).tolist()}
        signed = last_signals(timing, arrivals, impulses, 0 * impulses)
        sums = np.abs(signed).cumsum(axis=1)[:, ::-1]
        assert (sums <= tails[:, :TICKS] + 1e-9).all()
        stepped = signed[:, ::-1].cumsum(axis=1).T * [1, 1, 1, -1, -1, 1]  # commands oppose it
        least, most = (end[:TICKS, SIGNALS] for end in step_responses(timing))
        assert (least - 1e-9 <= stepped).all() and (stepped <= most + 1e-9).all()
        worst = np.maximum(worst, sums[:, 0] / tails[:, 0])
        arrivals = {0, *np.minimum(rng.geometric(0.6, TICKS), 4).cumsum().tolist()}
        deviations = np.linalg.norm(last_signals(timing, arrivals, 0 * impulses, impulses), axis=1)
        bounds = noise_gains(timing, 0.4, 3.0)[SIGNALS]
        chances.append(np.exp(-((bounds / np.maximum(deviations, 1e-9)) ** 2) / 2))
    assert worst.min() > 0.4
    assert np.mean(chances, axis=0).max() < np.exp(-3.0)


@pytest.mark.parametrize("ticks", [300, 5000])
def test_a_bound_by_blocks_holds_for_every_tick(ticks):
    rng, blocks = np.random.default_rng(1), Blocks(0.02, ticks)
    kernel = rng.random(200) * np.exp(-np.arange(200) / 15)
    signal = rng.random(len(blocks.times)) * (rng.random(len(blocks.times)) < 0.02)
    signal[100:200] = 1.0
    bound = blocks.filtered(kernel[::-1].cumsum()[None, ::-1], blocks.greatest(signal))[0]
    exact = blocks.greatest(np.convolve(kernel, signal)[: len(signal)])
    assert (exact <= bound).all()
    assert bound.max() < 1.01 * exact.max()
