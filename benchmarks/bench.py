"""Real nodes on the stand-in bases of the controller's tests, in a ROS domain of their own."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stl_agc_bringup.environment.ros import ensure_ros
from stl_agc_bringup.isolation.isolate import isolate

STAND_INS = Path(__file__).parents[1] / "src/stl_agc_controller/test"


def prepare_stand_ins() -> None:
    """Make the tests' stand-ins importable, and keep this process and its children on loopback."""
    ensure_ros()
    if str(STAND_INS) not in sys.path:
        sys.path.append(str(STAND_INS))
        for name, value in isolate(None).environment.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def bench(agents: dict[str, Any], **keys: Any) -> Iterator[Any]:
    """Yield the tests' `Rig` for a scenario at 50 Hz, on loopback."""
    prepare_stand_ins()
    from controller_rig import Rig

    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), agents, rate=50, **keys) as rig:
        rig.output = subprocess.DEVNULL
        yield rig
