"""A fleet needs nothing central after the start: not the network, the recorder or the disk.

The hosts are network namespaces that the test makes, joined to each other and to nothing else.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from controller_rig import Rig, node_command, wait_for, within_goal, write_scenario

pytestmark = [
    pytest.mark.ros,
    pytest.mark.usefixtures("ros_domain"),
    pytest.mark.skipif(
        not find_spec("stl_agc_bringup"),
        reason="needs the stl-agc command: source the workspace first, or use ./stl-agc test",
    ),
]

COMMAND = [sys.executable, "-m", "stl_agc_bringup"]
LOSS = """
table ip lossy { chain in { type filter hook input priority 0;
    iifname "eth0" numgen random mod 100 < 20 counter drop; }; }
"""


def require_namespaces(option, *tools):
    if os.geteuid() != 0:
        pytest.skip("making namespaces needs root")
    if missing := [tool for tool in ("unshare", *tools) if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)}")
    if subprocess.run(["unshare", option, "true"], check=False).returncode:
        pytest.skip("this root may not make namespaces")


class Host:
    """A network namespace, which lasts as long as its processes."""

    def __init__(self, environment):
        self.environment = environment
        self.processes = [subprocess.Popen(["unshare", "--net", "sleep", "600"])]
        self.pid = self.processes[0].pid
        ours, theirs = Path("/proc/self/ns/net"), Path(f"/proc/{self.pid}/ns/net")
        wait_for(lambda: theirs.readlink() != ours.readlink(), "a namespace")
        self.ip("link set lo up")

    def spawn(self, words, **options):
        inside = ["nsenter", f"--net=/proc/{self.pid}/ns/net", *map(str, words)]
        self.processes.append(subprocess.Popen(inside, env=self.environment, **options))
        return self.processes[-1]

    def call(self, *words):
        process = self.spawn(words, stdout=subprocess.PIPE, text=True)
        output = process.communicate(timeout=180)[0]
        assert process.returncode == 0, output
        return output

    def ip(self, *lines):
        for line in lines:
            self.call("ip", *line.split())

    def await_link(self):
        """Fast DDS takes the links that are up when it starts, and the kernel is up to 1 s late."""
        wait_for(lambda: "state UP" in self.call("ip", "link", "show", "eth0"), "the link")


@pytest.fixture
def hosts(tmp_path, ros_domain):
    """A hub with a bridge, and five robots' computers that each lose a fifth of what arrives."""
    require_namespaces("--net", "nsenter", "ip", "nft")
    environment = {
        **os.environ,
        "ROS_HOME": str(tmp_path / "ros_home"),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOCALHOST_ONLY": "0",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would go round the network
    }
    made = [Host(environment) for _ in range(6)]
    try:
        hub = made[0]
        hub.ip("link add name lan type bridge mcast_snooping 0", "link set lan up")
        hub.ip("address add 10.77.0.100/24 dev lan", "route add 224.0.0.0/4 dev lan")
        for number, host in enumerate(made[1:], 1):
            hub.ip(f"link add name port{number} type veth peer name eth0 netns {host.pid}")
            hub.ip(f"link set port{number} master lan up")
            host.ip(f"address add 10.77.0.{number}/24 dev eth0", "link set eth0 up")
            host.ip("route add 224.0.0.0/4 dev eth0")
            host.call("nft", LOSS)
        for host in made[1:]:
            host.await_link()
        yield made
    finally:
        for process in (process for host in made for process in host.processes):
            process.kill()
            process.wait()


def entries(log):
    lines = log.read_text().split("\n")[:-1] if log.exists() else []
    return [json.loads(line) for line in lines]


def test_five_hosts_meet_their_tasks_through_loss_a_killed_recorder_and_a_cut(tmp_path, hosts):
    hub, *robots = hosts
    agents = {
        f"r{index}": {
            "start": [0, index, 0],
            "neighbors": [f"r{(index + 1) % 5}"],
            "task": f"G[14,15] (norm(p - [2.5, {index}]) <= 0.1)",
        }
        for index in range(5)
    }
    path = write_scenario(tmp_path, agents, duration=15.5)
    logs = [tmp_path / f"{name}.jsonl" for name in agents]
    computer = Path(__file__).parents[1] / "robot_computer.py"
    for host, log, (name, agent) in zip(robots, logs, agents.items(), strict=True):
        host.spawn([sys.executable, computer, name, json.dumps(agent["start"]), log])
        host.spawn(node_command("controller", path, name))
    bag = tmp_path / "bag"
    parameters = ["--ros-args", "-p", f"scenario:={path}", "-p", f"bag:={bag}"]
    recorder = hub.spawn([sys.executable, "-m", "stl_agc_bringup.nodes.recorder", *parameters])

    def everywhere(test):
        return lambda: time.sleep(0.1) or all(any(map(test, entries(log))) for log in logs)

    wait_for(everywhere(lambda entry: entry["state"] == "ready"), "all to be ready", 120)
    hub.call(*COMMAND, "start", "--timeout", "150")  # the starter is gone from here on
    wait_for(everywhere(lambda entry: entry["assumptions"] == "holds"), "all to see a neighbour")
    wait_for(everywhere(lambda entry: entry["time"] > 2.5), "the fleet to be under way")
    killed_at = time.time()
    recorder.kill()
    hub.ip(*(f"link set port{number} nomaster" for number in range(1, 6)))
    cut_at = time.time()
    wait_for(everywhere(lambda entry: entry["state"] == "finished"), "the end")

    for index, log in enumerate(logs):
        seen = [entry for entry in entries(log) if entry["time"] >= 0]
        later = [entry for entry in seen if entry["wall"] > cut_at + 1.5]
        assert later and {entry["assumptions"] for entry in later} == {"unknown"}
        held = [entry["pose"] for entry in seen if 14 <= entry["time"] <= 15]
        assert held and all(math.dist(pose[:2], (2.5, index)) <= 0.1 for pose in held)
    assert "packets 0 " not in robots[0].call("nft", "list", "ruleset")

    analysis = subprocess.run(
        [*COMMAND, "analyze", bag, "--json", "--out", tmp_path / "out"],
        capture_output=True,
        check=False,
    )
    assert (analysis.returncode, json.loads(analysis.stdout)["verdict"]) == (3, "undecided")
    rows = (tmp_path / "out" / "trajectory.csv").read_text().splitlines()[1:]
    start = min(entry["wall"] - entry["time"] for entry in seen)
    assert max(float(row.split(",")[0]) for row in rows) > killed_at - start - 1


def test_a_full_disk_does_not_stop_control(tmp_path):
    require_namespaces("--mount", "mount")
    agents = {"a": {"start": [0, 0, 0], "task": "G[4,4.5] (norm(p - [0.5, 0]) <= 0.1)"}}
    disk = tmp_path / "disk"
    disk.mkdir()
    with Rig(tmp_path, agents, duration=5) as rig:
        base = rig.base("a")
        rig.environment["ROS_HOME"] = str(disk / "ros_home")
        script = 'mount -t tmpfs -o size=4m tmpfs "$0" && exec "$@"'
        words = [*COMMAND, "run", rig.path, "--hardware", "--start", "--out", disk / "out"]
        run = rig.run(["unshare", "--mount", "sh", "-c", script, disk, *words])
        status = rig.status("a", timeout=120, mission=bool)
        start = status.header.stamp.sec + status.header.stamp.nanosec / 1e9 - status.time
        with pytest.raises(OSError, match="No space"):
            Path(f"/proc/{run.pid}/root{disk}/ballast").write_bytes(bytes(8 << 20))
        assert run.wait(120) != 0  # with no record there is no success
        wait_for(lambda: base.path[-1][0] > start + 5 and not base.driven, "the end")
        assert within_goal(base.path, start + 4, start + 4.5, (0.5, 0), 0.1)


GREETER = """
import sys, rclpy
from std_msgs.msg import String
rclpy.init(args=[])
node, heard = rclpy.create_node(sys.argv[1]), set()
out = node.create_publisher(String, "greeting", 1)
node.create_timer(0.05, lambda: out.publish(String(data=sys.argv[1])))
node.create_subscription(String, "greeting", lambda message: heard.add(message.data), 10)
while sys.argv[2] not in heard:
    rclpy.spin_once(node)
for _ in range(int(sys.argv[3])):
    rclpy.spin_once(node)
print(*sorted(heard))
"""


def test_a_simulation_does_not_answer_a_robot_that_names_its_computer_as_a_peer(ros_domain):
    from stl_agc_bringup.isolation.loopback import loopback_environment
    from stl_agc_bringup.processes.description import environment_with

    require_namespaces("--net", "nsenter", "ip")
    desk = Host(environment_with(loopback_environment()))
    robot = Host({**os.environ, "ROS_STATIC_PEERS": "10.77.0.1"})
    try:
        desk.ip(f"link add name eth0 type veth peer name eth0 netns {robot.pid}")
        for number, host in enumerate((desk, robot), 1):
            host.ip(f"address add 10.77.0.{number}/24 dev eth0", "link set eth0 up")
        desk.await_link()
        robot.await_link()
        greeter = [sys.executable, "-c", GREETER]
        desk.spawn([*greeter, "simulator", "nobody", 0])
        desk.environment = dict(os.environ)  # LOCALHOST alone lets such a robot in
        desk.spawn([*greeter, "witness", "nobody", 0])
        desk.call(*greeter, "watcher", "simulator", 0)
        assert robot.call(*greeter, "base", "witness", 60).split() == ["base", "witness"]
    finally:
        for process in (*desk.processes, *robot.processes):
            process.kill()
            process.wait()
