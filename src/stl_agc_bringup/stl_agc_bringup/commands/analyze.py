"""`stl-agc analyze`."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict

from stl_agc_bringup.commands import options
from stl_agc_bringup.replay.bag_source import BagSource
from stl_agc_core.errors import BagError

HELP = "judge a recording, or list the pose streams in it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    BagSource.add_arguments(parser)
    options.add_output(parser)


def main(arguments: argparse.Namespace) -> int:
    """Read the bag, judge it and write the results."""
    from stl_agc_analysis.bags.reading import NoScenarioError
    from stl_agc_analysis.results import write_results
    from stl_agc_analysis.tables import outcome_table
    from stl_agc_core.judging.judge import judge

    source = BagSource.of(vars(arguments))
    try:
        recording = source.read()
    except NoScenarioError:
        _list_streams(arguments)
        return 0
    source.keep_out(arguments.out)
    with options.result_folder(arguments.out, recording.scenario.name) as folder:
        outcome = judge(recording)
        summary = write_results(
            folder, recording, outcome, figures=arguments.figures, animation=arguments.animation
        )
    return options.show(arguments, summary, outcome_table(outcome), folder=folder)


def _list_streams(arguments: argparse.Namespace) -> None:
    from rich.table import Table
    from rich.text import Text

    from stl_agc_analysis.bags import list_pose_streams
    from stl_agc_analysis.phrases import printable

    streams, notes = list_pose_streams(arguments.bag)
    if not streams:
        remedy = "Poses are Odometry, PoseStamped, PoseWithCovarianceStamped or /tf."
        raise BagError("this bag holds no poses", " ".join([*notes, remedy]), arguments.bag)
    if arguments.json:
        listing = {"version": 1, "streams": list(map(asdict, streams)), "notes": notes}
        options.write(json.dumps(listing, indent=2) + "\n")
        return
    table = Table(box=None, pad_edge=False)
    for heading in ("--topic", "--frame", "in frame", "type"):
        table.add_column(heading, overflow="fold")
    for heading in ("messages", "seconds"):
        table.add_column(heading, justify="right")
    for stream in streams:
        names = (stream.topic, stream.child, stream.frame, stream.type)
        cells = [Text(printable(name, 200)) for name in names]
        table.add_row(*cells, str(stream.messages), f"{stream.seconds:.1f}")
    hint = "Nothing was judged. Give --topic and --task, or --scenario."
    options.write(options.rendered(table, "", *(printable(note, 400) for note in notes), hint))
