"""Removes the shared-memory files of killed ROS processes, on which Fast DDS would hang.

A process that dies while it makes a shared-memory port leaves the file marked as unfinished. Every
later node that is given that port, in any domain, waits for ever for it to be finished.
"""

from __future__ import annotations

import os
import re
import sys
import time
from contextlib import suppress
from pathlib import Path

STUCK_ADVICE = (
    "DDS can hang on what a killed ROS process left behind. Try again. If it recurs, end every ROS "
    "program on this computer, and remove /dev/shm/fastrtps_* and /dev/shm/fastdds_*."
)

_UNFINISHED = (0, 1)
"""Boost.Interprocess's first word of a segment: uninitialized and initializing."""
_ABANDONED_AFTER = 10.0


def make_way_for_nodes() -> None:
    """Clear the unfinished ports, and tell the user of each."""
    for path in clear_unfinished_ports():
        print(f"Removed {path}, which a killed ROS process left unfinished.", file=sys.stderr)


def clear_unfinished_ports(folder: Path = Path("/dev/shm")) -> list[Path]:
    """Remove this user's port files that were begun and never finished, and return them."""
    removed = []
    for path in folder.glob("fast*_port*"):
        if not re.fullmatch("fast(rtps|dds)_port[0-9]+", path.name):
            continue
        with suppress(OSError):
            status = path.stat()
            if status.st_uid != os.getuid() or time.time() - status.st_mtime < _ABANDONED_AFTER:
                continue
            with path.open("rb") as file:
                word = file.read(4)
            if len(word) in (0, 4) and int.from_bytes(word, sys.byteorder) in _UNFINISHED:
                path.unlink()
                removed.append(path)
    return removed
