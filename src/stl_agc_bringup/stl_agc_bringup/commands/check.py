"""`stl-agc check`."""

from __future__ import annotations

import argparse
from contextlib import nullcontext
from typing import TYPE_CHECKING

from stl_agc_bringup.commands import options
from stl_agc_core.errors import TaskError

if TYPE_CHECKING:
    from collections.abc import Mapping

    from stl_agc_core.contracts.contract import Contract
    from stl_agc_core.scenario.spec import Scenario

HELP = "say whether a mission can be met and, if not, why"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_scenario(parser)
    options.add_output(parser, pictures=False)


def main(arguments: argparse.Namespace) -> int:
    """Check the mission. Only with --out is anything written."""
    scenario = options.load_mission(arguments)

    from stl_agc_analysis.results import assessment_summary, write_plan, write_summary
    from stl_agc_analysis.tables import assessment_table
    from stl_agc_sim.check import check

    out = arguments.out
    with options.result_folder(out, scenario.name) if out else nullcontext() as folder:
        assessment = check(scenario)
        summary = assessment_summary(assessment)
        if folder:
            write_summary(folder, summary)
            write_plan(folder, scenario, assessment, _contracts(scenario))
    return options.show(arguments, summary, assessment_table(assessment), folder=folder)


def _contracts(scenario: Scenario) -> Mapping[str, Contract]:
    """Return the plan, or nothing if there is none: the findings say why."""
    from stl_agc_core.planning.design import design_contracts

    try:
        return design_contracts(scenario)
    except TaskError:
        return {}
