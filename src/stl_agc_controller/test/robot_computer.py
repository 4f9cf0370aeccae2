"""`robot_computer.py NAME START LOG`: a stand-in base, and a log of what its controller says.

Each line of LOG is one status, with the base's true pose at that instant.
"""

import json
import signal
import sys
import time
from pathlib import Path

from stand_in_bases import Base, Floor

from stl_agc_msgs.msg import Status

if __name__ == "__main__":
    name, floor = sys.argv[1], Floor()
    base = Base(floor.node, name, json.loads(sys.argv[2]), rate=25, delay=0.04, noise=0.002)
    with Path(sys.argv[3]).open("w", buffering=1) as log:

        def note(status):
            fields = ("state", "time", "assumptions", "verdict")
            entry = {key: getattr(status, key) for key in fields}
            print(json.dumps({**entry, "wall": time.time(), "pose": base.pose}), file=log)

        floor.node.create_subscription(Status, f"/{name}/status", note, 10)
        signal.pause()
