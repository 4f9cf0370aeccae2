"""`stl-agc analyze`."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from stl_agc_bringup.commands import options
from stl_agc_core.errors import BagError

HELP = "judge a recording, or list the pose streams in it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("bag", type=Path, metavar="BAG", help="a bag's folder or file")
    parser.add_argument("--scenario", metavar="S", help="in place of the one in the bag, if any")
    parser.add_argument("--topic", metavar="T", help="judge this pose topic alone, by --task")
    parser.add_argument(
        "--frame", metavar="F", help="the frame to follow on /tf, or on a topic that has several"
    )
    parser.add_argument("--task", metavar="FORMULA", help="what the poses on --topic must meet")
    parser.add_argument(
        "--max-gap",
        type=float,
        metavar="S",
        help="seconds between two poses beyond which the time in between is unknown",
    )
    options.add_output(parser)


def main(arguments: argparse.Namespace) -> int:
    """Read the bag, judge it and write the results."""
    from stl_agc_analysis.bags import read_recording, read_stream
    from stl_agc_analysis.bags.reading import NoScenarioError
    from stl_agc_analysis.results import write_results
    from stl_agc_analysis.tables import outcome_table
    from stl_agc_core.judge import judge
    from stl_agc_core.scenario.loader import load_scenario

    bag, task = arguments.bag, arguments.task
    topic = arguments.topic or ("/tf" if arguments.frame else None)
    if arguments.scenario and (topic or task is not None):
        raise BagError("--scenario names its own topics and tasks", "Leave out one or the other.")
    if task is not None and not topic:
        _list_streams(arguments)
        raise BagError("--task needs a stream to judge", "Name one with --topic.", str(bag))
    if topic and task is None:
        raise BagError("there is nothing to judge the stream by", "Add --task FORMULA.", str(bag))
    refuse_folder_inside(bag, arguments.out)
    if topic:
        recording = read_stream(bag, topic, task, arguments.frame, arguments.max_gap)
    else:
        scenario = load_scenario(arguments.scenario) if arguments.scenario else None
        try:
            recording = read_recording(bag, scenario, arguments.max_gap)
        except NoScenarioError:
            _list_streams(arguments)
            return 0
    with options.result_folder(arguments.out, recording.scenario.name) as folder:
        outcome = judge(recording)
        summary = write_results(
            folder, recording, outcome, figures=arguments.figures, animation=arguments.animation
        )
    return options.show(arguments, summary, outcome_table(outcome), folder=folder)


def refuse_folder_inside(bag: Path, out: Path | None) -> None:
    """Keep results out of a rosbag2 folder, which is never altered."""
    folder = (out or Path("results")).resolve()
    if (bag / "metadata.yaml").is_file() and folder.is_relative_to(bag.resolve()):
        raise BagError("the results would lie inside the bag", "Give --out elsewhere.", str(folder))


def _list_streams(arguments: argparse.Namespace) -> None:
    from rich.table import Table
    from rich.text import Text

    from stl_agc_analysis.bags import list_pose_streams
    from stl_agc_analysis.phrases import printable

    streams, notes = list_pose_streams(arguments.bag)
    if not streams:
        remedy = "Poses are Odometry, PoseStamped, PoseWithCovarianceStamped or /tf."
        raise BagError("this bag holds no poses", " ".join([*notes, remedy]), str(arguments.bag))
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
