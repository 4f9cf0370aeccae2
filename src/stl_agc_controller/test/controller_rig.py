"""A bench for real nodes: it starts them, plays the starter, and keeps all that they say."""

import json
import math
import os
import subprocess
import sys
import time
import uuid
from collections import defaultdict

import yaml
from lifecycle_msgs.srv import ChangeState
from stand_in_bases import Base, Floor
from std_msgs.msg import Bool, Empty

from stl_agc_core.scenario.loader import load_scenario
from stl_agc_msgs.msg import Contract, Event, Mission, Status
from stl_agc_ros import qos
from stl_agc_ros.messages import stamp_of

MODEL = {
    "type": "omni",
    "wheel_radius": 0.05,
    "body_radius": 0.15,
    "wheel_offset": 0,
    "max_wheel_speed": 12,
}
"""The stand-in bases' geometry."""


def wait_for(condition, what, timeout=60.0):
    """Return the condition's value once it is true."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.005)
    return value


def write_scenario(folder, agents, **keys):
    """Write a scenario for stand-in bases, and return its path."""
    path = folder / "bench.yaml"
    content = {"version": 1, "rate": 25, "defaults": {"model": MODEL}, **keys, "agents": agents}
    path.write_text(yaml.safe_dump(json.loads(json.dumps(content)), sort_keys=False))
    return path


def node_command(kind, scenario, agent, program=None, **parameters):
    """Return the words that start one of the package's nodes."""
    words = [sys.executable, *(program or ["-m", f"stl_agc_controller.nodes.{kind}"]), "--ros-args"]
    for key, value in {"scenario": str(scenario), "agent": agent, **parameters}.items():
        words += ["-p", f"{key}:={json.dumps(value)}"]
    return words


def within_goal(path, since, until, goal, radius, heading=None, degrees=0.0):
    """Return whether a stand-in's true path stays in a goal between two wall times."""
    rows = [row for row in path if since <= row[0] <= until]
    assert rows and path[-1][0] >= until, "the path does not cover the window"
    turned = heading is None or all(
        abs(math.remainder(row[3] - heading, math.tau)) <= math.radians(degrees) for row in rows
    )
    return turned and all(math.dist(row[1:3], goal) <= radius for row in rows)


class Rig:
    """Use it in a `with` block, which ends every process that it started."""

    def __init__(self, folder, agents, **keys):
        self.folder = folder
        self.path = write_scenario(folder, agents, **keys)
        self.scenario = load_scenario(self.path)
        self.environment = {**os.environ, "ROS_HOME": str(folder / "ros_home")}
        self.output = None
        self.floor = Floor()
        self.node = self.floor.node
        self.processes, self.started = [], math.nan
        self.statuses, self.events, self.contracts = (defaultdict(list) for _ in range(3))
        for name in agents:
            self.keep(Status, f"/{name}/status", self.statuses[name], qos.LOSSLESS)
            self.keep(Event, f"/{name}/events", self.events[name], qos.HISTORY)
            self.keep(Contract, f"/{name}/contract", self.contracts[name], qos.HISTORY)
        self.mission_out = self.node.create_publisher(Mission, "/mission", qos.LATCHED)
        self._stop_out = self.node.create_publisher(Bool, "/emergency_stop", qos.RELIABLE)
        self._reset_out = self.node.create_publisher(Empty, "/emergency_reset", qos.RELIABLE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()
        self.floor.close()

    def keep(self, kind, topic, messages, quality=qos.RELIABLE):
        """Append each message of a topic to a list, and return the list."""
        self.node.create_subscription(kind, topic, lambda heard: messages.append(heard), quality)  # noqa: PLW0108
        return messages

    def base(self, name, start=None, **options):
        """Put a stand-in base on the floor."""
        return Base(self.node, name, start or self.scenario.agents[name].start, **options)

    def spawn(self, kind, agent, **parameters):
        """Start one of the package's nodes."""
        return self.run(node_command(kind, self.path, agent, **parameters))

    def run(self, words, **options):
        """Start a process."""
        options = {"stdout": self.output, "stderr": self.output, **options}
        self.processes.append(subprocess.Popen(words, env=self.environment, **options))
        return self.processes[-1]

    def status(self, name, timeout=60.0, **fields):
        """Return the first status from now on that has these fields, or passes these tests."""
        seen, first = self.statuses[name], len(self.statuses[name])

        def fits(status):
            values = ((getattr(status, key), wanted) for key, wanted in fields.items())
            return all(wanted(v) if callable(wanted) else v == wanted for v, wanted in values)

        try:
            return wait_for(lambda: next(filter(fits, seen[first:]), None), "", timeout)
        except AssertionError:
            raise AssertionError(f"{name} never showed {fields}; last: {seen[-1:]}") from None

    def mission(self, start, **fields):
        """Return a start signal for an instant in seconds."""
        usual = {
            "version": Mission.VERSION,
            "id": uuid.uuid4().hex,
            "scenario": self.scenario.text,
            "source": Mission.HARDWARE,
        }
        message = Mission(**{**usual, **fields}, start=stamp_of(start))
        message.header.stamp = stamp_of(start - 0.5)
        return message

    def start(self, *names):
        """Start the mission once these agents, or all, are ready. Return the signal."""
        for name in names or self.scenario.agents:
            self.status(name, state="ready")
        self.started = time.time() + 0.5
        message = self.mission(self.started)
        self.mission_out.publish(message)
        return message

    def emergency(self, value=True):
        """Publish on /emergency_stop, unlatched, as a button would."""
        self._stop_out.publish(Bool(data=value))

    def reset(self):
        """Release the emergency stop."""
        self._reset_out.publish(Empty())

    def transition(self, name, label, number=0, allowed=True):
        """Ask a controller for a lifecycle transition, and return the instant of the request."""
        client = self.node.create_client(ChangeState, f"/{name}/controller/change_state")
        assert client.wait_for_service(30)
        time.sleep(0.3)  # a request sent before the server knows this client arrives late
        request = ChangeState.Request()
        request.transition.label, request.transition.id = label, number
        asked, answer = time.time(), client.call_async(request)
        wait_for(answer.done, label)
        assert answer.result().success == allowed
        return asked
