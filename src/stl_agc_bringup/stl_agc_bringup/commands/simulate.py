"""`stl-agc simulate`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from stl_agc_bringup.commands import options

HELP = "run a mission's closed loop in one process, without ROS, and judge it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_scenario(parser)
    parser.add_argument(
        "--runs",
        type=int,
        metavar="N",
        help="simulate N seeds, from --seed on; give the share met, and the worst seed's results",
    )
    options.add_physics(parser)
    options.add_output(parser)


def main(arguments: argparse.Namespace) -> int:
    """Simulate, judge and write the results."""
    scenario = options.load_mission(arguments)

    from stl_agc_analysis.results import write_results
    from stl_agc_analysis.tables import outcome_table
    from stl_agc_core.judging.judge import judge
    from stl_agc_sim.batch import simulate
    from stl_agc_sim.runs import simulate_seeds

    with options.result_folder(arguments.out, scenario.name) as folder:
        with _progress_bar(scenario.name) as progress:
            if arguments.runs is None:
                recording = simulate(scenario, progress=progress)
                outcome, extra, remarks = judge(recording), {}, []
            else:
                runs, recording, outcome = simulate_seeds(scenario, arguments.runs, progress)
                extra, remarks = {"runs": runs.summary()}, ["", runs.describe()]
        summary = write_results(
            folder,
            recording,
            outcome,
            figures=arguments.figures,
            animation=arguments.animation,
            extra=extra,
        )
    return options.show(arguments, summary, outcome_table(outcome), *remarks, folder=folder)


@contextmanager
def _progress_bar(name: str) -> Iterator[Callable[[float], None] | None]:
    """Yield a function of the share done, where standard error is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from stl_agc_analysis.phrases import printable

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(escape(printable(name, 40)), total=1.0)
        yield lambda share: bar.update(task, completed=share)
