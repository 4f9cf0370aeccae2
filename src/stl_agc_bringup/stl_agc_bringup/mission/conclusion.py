"""The end of a run: from its bag to the result files, the table and the exit status."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stl_agc_bringup.commands import options
from stl_agc_bringup.fleet.starter import NotFeasibleError
from stl_agc_bringup.mission.run_monitor import Settings
from stl_agc_core.checking.assessment import Assessment
from stl_agc_core.errors import RunError, StlAgcError
from stl_agc_core.scenario.spec import Scenario


def conclude(
    settings: Settings,
    scenario: Scenario,
    completed: bool,
    problems: Sequence[str],
    notes: Sequence[str],
) -> int:
    """Judge what was recorded, and return the exit status.

    The verdict is the recording's. A run that was cut short raises `RunError` once its results are
    written, and so does one that met its tasks although something went wrong.
    """
    from stl_agc_analysis.bags import read_recording
    from stl_agc_analysis.results import write_results
    from stl_agc_analysis.tables import outcome_table
    from stl_agc_core.judging.judge import judge

    folder = Path(settings.out)
    try:
        recording = read_recording(folder / "bag")
        remarks = [f"{text[0].upper()}{text[1:]}." for text in (*problems, *notes)]
        recording = replace(
            recording,
            scenario=replace(recording.scenario, name=scenario.name),
            notes=(*remarks, *recording.notes),
        )
        outcome = judge(recording)
        summary = write_results(
            folder,
            recording,
            outcome,
            figures=settings.figures,
            animation=settings.animation,
            extra={"run": {"completed": completed, "problems": list(problems)}},
        )
    except StlAgcError as error:
        if not problems:
            raise
        raise RunError("; ".join(problems), f"There are no results: {error}") from error
    output = Namespace(json=settings.json)
    status = options.show(output, summary, outcome_table(outcome), folder=folder)
    if not completed or (problems and status != options.exit_status("violated")):
        raise RunError(
            f"the run failed: {'; '.join(problems)}", f"What was recorded is kept in {folder}."
        )
    return status


def refuse(settings: Settings, assessment: Assessment) -> int:
    """Show and keep the findings of a check that did not pass, and return the exit status."""
    from stl_agc_analysis.results import assessment_summary, write_summary
    from stl_agc_analysis.tables import assessment_table

    summary = assessment_summary(assessment)
    write_summary(Path(settings.out), summary)
    table = assessment_table(assessment)
    return options.show(Namespace(json=settings.json), summary, table, NotFeasibleError.advice)
