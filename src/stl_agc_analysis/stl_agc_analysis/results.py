"""The result folder of a run, and the files in it."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

from stl_agc_analysis.report.digest import Digest, digest_of
from stl_agc_analysis.report.page import page
from stl_agc_analysis.report.plan_page import plan_page
from stl_agc_analysis.summaries import assessment_summary, plain, summary
from stl_agc_analysis.trajectory import write_trajectory
from stl_agc_core.checking.assessment import Assessment
from stl_agc_core.contracts.contract import Contract
from stl_agc_core.errors import RunError
from stl_agc_core.judging.outcome import Outcome
from stl_agc_core.judging.recording import Recording
from stl_agc_core.scenario.spec import Scenario

__all__ = [
    "assessment_summary",
    "new_result_folder",
    "summary",
    "write_plan",
    "write_results",
    "write_summary",
]

_ELSEWHERE = "Give --out a new or empty folder."
_VERDICTS = "summary.json has the verdicts."


def new_result_folder(out: Path | None, name: str) -> Path:
    """Return an empty folder: `out`, or else a new `results/<name>-<date>-<time>`."""
    try:
        if out is None:
            return _dated_folder(Path("results"), name)
        if out.exists() and not out.is_dir():
            raise RunError("this is a file, not a folder", _ELSEWHERE, str(out))
        out.mkdir(parents=True, exist_ok=True)
        if any(out.iterdir()):
            cause = "this folder is not empty, and results are never overwritten"
            raise RunError(cause, _ELSEWHERE, str(out))
        return out
    except OSError as error:
        cause = f"the result folder cannot be made: {error.strerror}"
        raise RunError(
            cause, "Give --out a folder that you can write to.", str(out or "results")
        ) from error


def _dated_folder(parent: Path, name: str) -> Path:
    label = re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "run"
    stem = f"{label}-{datetime.now().astimezone():%Y%m%d-%H%M%S}"
    parent.mkdir(exist_ok=True)
    folders = (parent / (stem if n == 1 else f"{stem}-{n}") for n in count(1))
    while True:
        folder = next(folders)
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder


def write_summary(folder: Path, fields: Mapping[str, Any]) -> None:
    """Write `summary.json`, from data that strict JSON holds."""
    with _new_file(folder / "summary.json") as file:
        file.write(json.dumps(fields, indent=2, allow_nan=False).encode() + b"\n")


def write_plan(
    folder: Path, scenario: Scenario, assessment: Assessment, contracts: Mapping[str, Contract]
) -> None:
    """Write the `report.html` of a check. A page that cannot be made costs a warning."""
    try:
        with _new_file(folder / "report.html") as file:
            file.write(plan_page(scenario, assessment, contracts).encode())
    except Exception as error:  # noqa: BLE001 - the verdict stands without its picture
        _warn(folder, error)


def _warn(folder: Path, error: Exception) -> None:
    logging.getLogger(__name__).warning("%s: %s. %s", folder, _no_report(error), _VERDICTS)


def _no_report(error: Exception) -> str:
    return f"the report could not be made ({type(error).__name__}: {error})"


def write_results(
    folder: Path,
    recording: Recording,
    outcome: Outcome,
    *,
    figures: bool = False,
    animation: bool = False,
    extra: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Write the summary, the trajectory and the report, and return the summary.

    `extra` adds fields to the summary, or replaces them. The summary is written first, so nothing
    that fails later can lose it. A page that cannot be made costs a warning, not the verdict.
    """
    fields = {**summary(recording, outcome), **plain(extra or {})}
    write_summary(folder, fields)
    with _new_file(folder / "trajectory.csv") as file:
        write_trajectory(file, recording)
    try:
        digest = digest_of(recording, outcome)
        with _new_file(folder / "report.html") as file:
            file.write(page(digest, _caveats(fields)).encode())
    except Exception as error:
        if figures or animation:
            raise RunError(_no_report(error), _VERDICTS, str(folder)) from error
        _warn(folder, error)
        return fields
    if figures:
        _write_figures(folder / "figures", digest)
    if animation:
        from stl_agc_analysis.report.animation import write_animation

        with _new_file(folder / "animation.gif") as file:
            write_animation(file, digest)
    return fields


def _caveats(fields: Mapping[str, Any]) -> list[str]:
    """Return what the summary says of the run that its verdict alone does not."""
    caveats = [
        f"The run had a fault: {text}." for text in fields.get("run", {}).get("problems", ())
    ]
    if runs := fields.get("runs"):
        caveats.append(
            f"This is the worst of {runs['count']} runs, of which {runs['met']} were met."
        )
    return caveats


def _write_figures(folder: Path, digest: Digest) -> None:
    from stl_agc_analysis.report.figures import figures_of, save

    for name, figure in figures_of(digest):
        for kind in ("png", "pdf"):
            with _new_file(folder / f"{name}.{kind}") as file:
                save(figure, file, kind)


@contextmanager
def _new_file(path: Path) -> Iterator[BinaryIO]:
    """Open a file that must not exist yet, and leave none behind if it cannot be finished."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb")
        try:
            with file:
                yield file
        except BaseException:
            path.unlink(missing_ok=True)
            raise
    except FileExistsError as error:
        raise RunError("results are never overwritten", _ELSEWHERE, str(path)) from error
    except OSError as error:
        cause = f"this file cannot be written: {error.strerror}"
        raise RunError(cause, "Make room, or give --out another folder.", str(path)) from error
