"""`stl-agc analyze`."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict

from stl_agc_bringup.commands import options
from stl_agc_bringup.replay.bag_source import BagSource

HELP = "judge a recording, or list the topics and fields in it"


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
        _list(arguments)
        return 0
    source.keep_out(arguments.out)
    with options.result_folder(arguments.out, recording.scenario.name) as folder:
        outcome = judge(recording)
        summary = write_results(
            folder, recording, outcome, figures=arguments.figures, animation=arguments.animation
        )
    return options.show(arguments, summary, outcome_table(outcome), folder=folder)


def _list(arguments: argparse.Namespace) -> None:
    from stl_agc_analysis.bags import list_contents
    from stl_agc_analysis.listing_tables import listing_tables

    listing = list_contents(arguments.bag)
    if arguments.json:
        options.write(json.dumps({"version": 1, **asdict(listing)}, indent=2) + "\n")
    else:
        options.write(options.rendered(*listing_tables(listing)))
