"""The mission node: starts a run, shows it, ends it, and writes its results.

Its exit status is that of the run.
"""

from __future__ import annotations

import sys
import traceback
from contextlib import suppress

from stl_agc_bringup.commands.options import FAILED
from stl_agc_core.errors import StlAgcError


def main() -> int:
    """Run the node to the end of its mission."""
    try:
        # Imported here, so that Ctrl-C during these seconds gives no traceback either.
        from stl_agc_bringup.mission.sequence import run_mission

        return run_mission()
    except StlAgcError as error:
        complaint = str(error)
    except KeyboardInterrupt:
        complaint = "The run was interrupted."
    except Exception:  # noqa: BLE001 (Python's own status for a crash, 1, means violated)
        complaint = traceback.format_exc()
    with suppress(OSError):  # nobody may be reading
        print(complaint, file=sys.stderr)
    return FAILED


if __name__ == "__main__":
    sys.exit(main())
