"""`stl-agc check`."""

from __future__ import annotations

import argparse
from contextlib import nullcontext

from stl_agc_bringup.commands import options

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
    from stl_agc_core.planning.design import design_plans
    from stl_agc_sim.check import check

    out = arguments.out
    with options.result_folder(out, scenario.name) if out else nullcontext() as folder:
        plans = design_plans(scenario)
        assessment = check(scenario, plans)
        summary = assessment_summary(assessment)
        if folder:
            write_summary(folder, summary)
            write_plan(
                folder, scenario, assessment, {name: plan.contract for name, plan in plans.items()}
            )
    return options.show(arguments, summary, assessment_table(assessment), folder=folder)
