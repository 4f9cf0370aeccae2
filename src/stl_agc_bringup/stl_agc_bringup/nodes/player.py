"""The player node: publishes a recording again, and writes what the monitors make of it.

Its exit status is that of the replay.
"""

from __future__ import annotations

import sys
import traceback
from argparse import Namespace
from pathlib import Path

from rcl_interfaces.msg import ParameterDescriptor

from stl_agc_analysis.results import write_results
from stl_agc_analysis.tables import outcome_table
from stl_agc_bringup.commands import options
from stl_agc_bringup.fleet.client_node import open_client
from stl_agc_bringup.fleet.progress import Progress
from stl_agc_bringup.processes.exit_log import ExitLog
from stl_agc_bringup.replay.bag_source import DESCRIPTIONS, BagSource
from stl_agc_bringup.replay.playback import Playback
from stl_agc_bringup.replay.verdicts import live_outcome
from stl_agc_core.errors import StlAgcError

_PARAMETERS = {
    **{name: ("", text.capitalize()) for name, text in DESCRIPTIONS.items()},
    "out": (".", "The result folder, with the starter's logs/"),
    "speed": (1.0, "Recorded seconds per second; 0 is as fast as the monitors follow"),
    "json": (False, "Print the summary in place of the tables"),
    "notice": ("", "Words for the first line of output"),
}


def _replay() -> int:
    progress = Progress()
    with open_client("player") as client:
        settings = {
            name: client.node.declare_parameter(
                name, default, ParameterDescriptor(description=text, read_only=True)
            ).value
            for name, (default, text) in _PARAMETERS.items()
        }
        folder = Path(settings["out"])
        exit_log = ExitLog(folder / "logs")
        exit_log.note_lead_up()
        recording = BagSource.of(settings).read()
        progress.say(f"{recording.scenario.name} in replay: {settings['notice']}")
        try:
            playback = Playback(client, recording, exit_log, progress)
            statuses = playback.play(settings["speed"])
        finally:
            progress.close()
    outcome = live_outcome(recording, statuses)
    summary = write_results(folder, recording, outcome)
    output = Namespace(json=settings["json"])
    return options.show(output, summary, outcome_table(outcome), folder=folder)


def main() -> int:
    """Run the node to the end of the recording."""
    try:
        return _replay()
    except StlAgcError as error:
        print(error, file=sys.stderr)
    except KeyboardInterrupt:
        print("The replay was interrupted.", file=sys.stderr)
    except Exception:  # noqa: BLE001 (Python's own status for a crash, 1, means violated)
        traceback.print_exc()
    return options.FAILED


if __name__ == "__main__":
    sys.exit(main())
