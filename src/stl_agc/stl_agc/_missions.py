"""Check, simulate and analyze: the commands of the same names, as functions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stl_agc_core.checking.assessment import Assessment
from stl_agc_core.errors import BagError, StlAgcError
from stl_agc_core.formula.tokens import suggestion
from stl_agc_core.judging.outcome import Outcome
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.monitor.evaluation import Verdict
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict, with_overrides
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.runs import Runs, simulate_seeds

Source = Scenario | Mapping[str, Any] | str | Path
"""A scenario, a mapping with a scenario file's keys, a path, or a shipped scenario's name."""


@dataclass(frozen=True)
class Result:
    """A judged run."""

    outcome: Outcome
    _recording: Recording = field(repr=False)
    runs: Runs | None = None
    """The tally over all seeds, if several were simulated. The rest is then the worst run's."""

    @property
    def verdict(self) -> Verdict:
        """`satisfied`, `violated` or `undecided`."""
        return self.outcome.verdict

    @property
    def scenario(self) -> Scenario:
        """The scenario that was judged."""
        return self._recording.scenario

    def states(self, agent: str) -> Trace:
        """Return an agent's states over time."""
        return self._record(agent).states

    def inputs(self, agent: str) -> Trace | None:
        """Return an agent's commanded inputs over time, if they were recorded."""
        return self._record(agent).inputs

    def summary(self) -> dict[str, Any]:
        """Return what summary.json holds."""
        from stl_agc_analysis.results import summary

        return {**summary(self._recording, self.outcome), **self._extra()}

    def save(
        self, out: str | Path | None = None, *, figures: bool = False, animation: bool = False
    ) -> Path:
        """Write the summary, trajectory and report into a new or empty folder, and return it."""
        from stl_agc_analysis.results import new_result_folder, write_results

        folder = new_result_folder(None if out is None else Path(out), self.scenario.name)
        options: dict[str, Any] = {"figures": figures, "animation": animation}
        write_results(folder, self._recording, self.outcome, extra=self._extra(), **options)
        return folder

    def _record(self, agent: str) -> AgentRecord:
        if agent not in self.scenario.agents:
            remedy = suggestion(str(agent), self.scenario.agents)
            raise StlAgcError(f"there is no agent {agent!r}", remedy, self.scenario.name)
        return self._recording.agents[agent]

    def _extra(self) -> dict[str, Any]:
        return {"runs": self.runs.summary()} if self.runs else {}


def check(
    scenario: Source,
    *,
    law: str | None = None,
    rate: float | None = None,
    duration: float | None = None,
    seed: int | None = None,
) -> Assessment:
    """Return whether the mission can be met and, if not, why."""
    from stl_agc_sim.check import check as assess

    mission = _scenario(scenario, law=law, rate=rate, duration=duration, seed=seed)
    mission.require_runnable()
    return assess(mission)


def simulate(
    scenario: Source,
    *,
    law: str | None = None,
    rate: float | None = None,
    duration: float | None = None,
    seed: int | None = None,
    runs: int | None = None,
) -> Result:
    """Run the closed loop and judge it; with `runs`, for that many seeds. Nothing is written."""
    from stl_agc_core.judging.judge import judge
    from stl_agc_sim.batch import simulate as record

    mission = _scenario(scenario, law=law, rate=rate, duration=duration, seed=seed)
    mission.require_runnable()
    if runs is not None:
        tally, recording, outcome = simulate_seeds(mission, runs)
        return Result(outcome, recording, tally)
    recording = record(mission)
    return Result(judge(recording), recording)


def analyze(
    bag: str | Path,
    scenario: Source | None = None,
    *,
    topic: str | None = None,
    task: str | None = None,
    frame: str | None = None,
    max_gap: float | None = None,
    body: str | int | None = None,
    within: str | None = None,
    up: str | None = None,
) -> Result:
    """Judge a rosbag by its own scenario, by another, or one `topic` of it by a `task`.

    A CSV or TUM file has no topics. `within` is the command's `--in`.
    """
    from stl_agc_analysis.bags import read_recording, read_stream
    from stl_agc_core.judging.judge import judge

    if topic is None and task is None and frame is None and body is None:
        given = None if scenario is None else _scenario(scenario)
        recording = read_recording(Path(bag), given, max_gap, within=within, up=up)
    elif scenario is None and task is not None:
        named = None if body is None else str(body)
        recording = read_stream(
            Path(bag), topic, task, frame, max_gap, body=named, within=within, up=up
        )
    else:
        remedy = "Give either a scenario, or both `topic` and `task`. A table has no `topic`."
        raise BagError("it is not clear what to judge", remedy, str(bag))
    return Result(judge(recording), recording)


def _scenario(source: Source, **overrides: Any) -> Scenario:
    if isinstance(source, Scenario):
        return with_overrides(source, **overrides)
    if isinstance(source, Mapping):
        return scenario_from_dict(source, **overrides)
    return load_scenario(source, **overrides)
