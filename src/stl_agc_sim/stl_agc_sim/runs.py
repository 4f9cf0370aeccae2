"""One scenario over many seeds: how often it is met, and its worst run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from stl_agc_core.errors import RunError
from stl_agc_core.motion import CAUSE

if TYPE_CHECKING:
    from stl_agc_core.judging.outcome import Outcome
    from stl_agc_core.judging.recording import Recording
    from stl_agc_core.scenario.spec import Scenario

MOST_RUNS = 100_000
CONFIDENCE = 0.95
_SEEDS = 2**32
_BEST_LAST = ("violated", "undecided", "satisfied")


@dataclass(frozen=True)
class Runs:
    """How a scenario did over `count` consecutive seeds."""

    count: int
    met: int
    undecided: int
    left_funnel: int
    """Runs in which any agent fell below its funnel."""
    first_seed: int
    worst_seed: int
    failed_seeds: tuple[int, ...]
    """The seeds of the runs that were not met."""
    peak_input: float | None
    chatter: float | None
    """Like `peak_input`, the greatest of any agent in any run."""
    wrong_motion: int = 0
    """Runs in which the guard on motion stopped a robot."""

    @property
    def share_met(self) -> float:
        """The share of the runs that were met."""
        return self.met / self.count

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper-Pearson) 95 % interval of the chance that a run is met."""
        from scipy.special import betaincinv

        tail, missed = (1 - CONFIDENCE) / 2, self.count - self.met
        return (
            float(betaincinv(self.met, missed + 1, tail)) if self.met else 0.0,
            float(betaincinv(self.met + 1, missed, 1 - tail)) if missed else 1.0,
        )

    def summary(self) -> dict[str, Any]:
        """Return the `runs` entry of summary.json."""
        lists = {"failed_seeds": list(self.failed_seeds), "interval": list(self.interval)}
        return {**asdict(self), "share_met": self.share_met, "confidence": CONFIDENCE, **lists}

    def describe(self) -> str:
        """Return the result in words."""
        low, high = self.interval
        undecided = f", {self.undecided} undecided" if self.undecided else ""
        stopped = f", {self.wrong_motion} had a {CAUSE} stop" if self.wrong_motion else ""
        return (
            f"{self.met} of {self.count} runs met{undecided}: {100 * self.share_met:.4g} % "
            f"({100 * CONFIDENCE:g} % interval {100 * low:.4g} % to {100 * high:.4g} %).\n"
            f"{self.left_funnel} left a funnel{stopped}. "
            f"Above is the worst run: --seed {self.worst_seed}."
        )


def simulate_seeds(
    scenario: Scenario, count: int, progress: Callable[[float], None] | None = None
) -> tuple[Runs, Recording, Outcome]:
    """Simulate `count` seeds from the scenario's on. Return their tally, and the worst run."""
    from stl_agc_core.judging.judge import judge
    from stl_agc_core.scenario.loader import with_overrides
    from stl_agc_sim.batch import simulate_runs

    most = min(MOST_RUNS, _SEEDS - scenario.seed)
    if not 1 <= count <= most:
        raise RunError(f"{count} runs cannot be made", f"Ask for 1 to {most:,}.", "runs")
    seeds = range(scenario.seed, scenario.seed + count)
    failed: list[int] = []
    undecided = left_funnel = stopped = 0
    peak = chatter = worst = None
    for done, recording in enumerate(simulate_runs(scenario, seeds), start=1):
        outcome = judge(recording)
        agents = outcome.agents.values()
        if outcome.verdict != "satisfied":
            failed.append(recording.scenario.seed)
        undecided += outcome.verdict == "undecided"
        left_funnel += any(agent.left_funnel for agent in agents)
        stopped += any(event.text.startswith(CAUSE) for event in recording.events)
        peak = _greatest(peak, *(agent.peak_input for agent in agents))
        chatter = _greatest(chatter, *(agent.chatter for agent in agents))
        if worst is None or _merit(outcome) < _merit(worst[1]):
            worst = recording, outcome
        if progress:
            progress(done / count)
    assert worst is not None
    recording, outcome = worst
    seed = recording.scenario.seed
    met = count - len(failed)
    runs = Runs(
        count, met, undecided, left_funnel, seeds[0], seed, tuple(failed), peak, chatter, stopped
    )
    return runs, replace(recording, scenario=with_overrides(scenario, seed=seed)), outcome


def _merit(outcome: Outcome) -> tuple[int, bool, float]:
    """Order runs by verdict, then by whether all kept their funnels, then by least robustness."""
    agents = outcome.agents.values()
    judged = [*(a.task for a in agents), *outcome.monitors.values(), *outcome.safety.values()]
    kept = not any(agent.left_funnel for agent in agents)
    return _BEST_LAST.index(outcome.verdict), kept, min(value.lower for value in judged)


def _greatest(*values: float | None) -> float | None:
    return max((value for value in values if value is not None), default=None)
