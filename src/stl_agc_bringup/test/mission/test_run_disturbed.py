"""`stl-agc run` when its processes die, when it is signalled, and when it is not alone."""

import signal
import sys

import pytest
from live_commands import STL_AGC, Live, eventually, saved, summary_of, two_robots

from stl_agc_analysis.bags import read_recording

pytestmark = pytest.mark.ros


@pytest.fixture
def long_run(tmp_path, ros_domain):
    """A paced run, some seconds into a mission that it has already met."""
    file = saved(tmp_path, two_robots(duration=1000))
    with Live(tmp_path, *STL_AGC, "run", file, "--speed", 10, "--out", "out") as run:
        run.says("of 1000 s")
        (bag,) = (tmp_path / "out/bag").glob("*.mcap")
        size = bag.stat().st_size
        eventually(lambda: bag.stat().st_size > size + 250_000)
        yield run


def recorded_seconds(out):
    return read_recording(out / "bag").agents["a"].states.times[-1]


def test_it_goes_on_without_a_dead_controller_and_is_no_success(tmp_path, ros_domain):
    file = saved(tmp_path, two_robots(duration=20))
    with Live(tmp_path, *STL_AGC, "run", file, "--speed", 5, "--out", "out") as run:
        run.says("2 met so far")
        run.signal(signal.SIGKILL, "nodes.controller", '"b"')
        run.ends(2)
    assert "controller.b was killed" in run.output
    assert summary_of(tmp_path / "out")["run"]["completed"]
    assert recorded_seconds(tmp_path / "out") == pytest.approx(20)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("stl_agc_sim.node", "simulator"),
        ("stl_agc_bringup.nodes.recorder", "recorder"),
        ("stl_agc_bringup.nodes.mission", "mission"),
    ],
)
def test_the_death_of_another_node_is_a_clear_error(long_run, tmp_path, module, name):
    long_run.signal(signal.SIGKILL, module)
    long_run.ends(2)
    assert f"{name} was killed" in long_run.output
    assert recorded_seconds(tmp_path / "out") > 1


def test_ctrl_c_keeps_the_results_and_is_no_success(long_run, tmp_path):
    long_run.process.send_signal(signal.SIGINT)
    long_run.ends(2)
    run = summary_of(tmp_path / "out")["run"]
    assert run == {"completed": False, "problems": ["the run was interrupted"]}


def test_killed_outright_it_leaves_no_process_and_a_closed_bag(long_run, tmp_path):
    long_run.process.kill()
    eventually(lambda: not long_run.family(), 60, long_run.family)
    assert (tmp_path / "out/bag/metadata.yaml").exists()
    assert recorded_seconds(tmp_path / "out") > 1


BASE = """
import rclpy
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import JointState
rclpy.init()
node = rclpy.create_node("base")
node.create_publisher(JointState, "/joint_states", 1)
node.create_subscription(TwistStamped, "/a/cmd_vel", lambda _: None, 1)
rclpy.spin(node)
"""


def test_a_second_simulation_keeps_apart_and_a_base_that_appears_ends_the_first(
    module_ros_domain, ros_domain, long_run, tmp_path
):
    spare = {"STL_AGC_SPARE_DOMAINS": f"{module_ros_domain}-{module_ros_domain}"}
    command = ("run", "mission.yaml", "--duration", 4, "--out", "second")
    with Live(tmp_path, *STL_AGC, *command, **spare) as second:
        second.ends(0)
    assert f"ROS_DOMAIN_ID={module_ros_domain}," in second.output
    assert f"ROS_DOMAIN_ID={ros_domain}," in long_run.output
    assert recorded_seconds(tmp_path / "second") == pytest.approx(4)
    assert long_run.process.poll() is None
    with Live(tmp_path, sys.executable, "-c", BASE):
        long_run.ends(2)
    assert "/base listens to /a/cmd_vel" in long_run.output
