"""The steps of a run in the mission node: start, monitor, close the bag, write the results."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from stl_agc_bringup.commands.options import FAILED
from stl_agc_bringup.fleet.client_node import Interrupted, open_client
from stl_agc_bringup.fleet.progress import Progress
from stl_agc_bringup.fleet.starter import NotFeasibleError
from stl_agc_bringup.mission.conclusion import conclude, refuse
from stl_agc_bringup.mission.hardware_run import HardwareRun
from stl_agc_bringup.mission.run_monitor import Settings
from stl_agc_bringup.mission.simulated_run import SimulatedRun
from stl_agc_bringup.processes.exit_log import ExitLog
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_ros.spinning import new_executor


def run_mission() -> int:
    """Lead one run, and return its exit status."""
    parent = os.getppid()
    progress = Progress()
    with open_client("mission", None, new_executor) as client:
        settings = Settings.of(client.node)
        ExitLog(Path(settings.out, "logs")).note_lead_up()
        scenario = load_scenario(settings.scenario)
        scenario = replace(scenario, name=settings.name or scenario.name)
        run = (HardwareRun if settings.hardware else SimulatedRun)(
            client, scenario, settings, progress
        )
        place = "on hardware" if settings.hardware else "in simulation"
        progress.say(f"{scenario.name} {place}: {settings.notice}")
        completed = False
        try:
            run.begin()
            run.follow()
            completed = True
        except NotFeasibleError as refusal:
            return refuse(settings, refusal.assessment)
        except Interrupted as interruption:
            run.problems.append("the run was interrupted")
            run.abandon(interruption.by_ctrl_c)
        except RunError as error:
            run.problems.append(str(error).rstrip("."))
        finally:
            progress.close()
        if not run.began:
            raise RunError(
                f"the mission did not start: {'; '.join(run.problems)}",
                f"The nodes' logs are in {run.exit_log.logs}.",
            )
        if os.getppid() != parent and not settings.hardware:
            return FAILED  # nobody waits for results, and the recorder closes its own bag
        run.close_bag()
    progress.say("Judging the recording.")
    return conclude(settings, scenario, completed, run.problems, run.notes)
