"""The launch files under the real `ros2 launch`, in a workspace that has been built and sourced."""

import math
import shutil
import signal

import pytest
from live_commands import STL_AGC, Live, eventually, saved, summary_of, two_robots

pytest.importorskip("launch_ros", reason="needs launch_ros, which only a ROS installation has")

from ament_index_python.packages import get_packages_with_prefixes
from stand_in_fleet import bases, mission

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command"),
    pytest.mark.skipif(
        "stl_agc_bringup" not in get_packages_with_prefixes(), reason="needs a colcon build"
    ),
]

LAUNCH = ("ros2", "launch", "stl_agc_bringup")


def test_five_robots_end_by_themselves_with_their_verdicts(tmp_path, ros_domain):
    with Live(tmp_path, *LAUNCH, "five_robots.launch.py", "out:=out") as launch:
        launch.ends(0)
    assert "All 5 agents met their tasks" in launch.output
    assert summary_of(tmp_path / "out")["verdict"] == "satisfied"


def test_a_dead_controller_holds_nothing_up_and_fails_the_launch(tmp_path, ros_domain):
    arguments = (f"scenario:={saved(tmp_path, two_robots(12))}", "speed:=3", "out:=out")
    with Live(tmp_path, *LAUNCH, "network.launch.py", *arguments) as launch:
        launch.says("of 12 s")
        launch.signal(signal.SIGKILL, "stl_agc_controller/controller", '"b"')
        launch.ends(1)
    assert summary_of(tmp_path / "out")["agents"]["b"]["verdict"] == "violated"


def test_a_killed_launch_leaves_no_process(tmp_path, ros_domain):
    scenario = f"scenario:={saved(tmp_path, two_robots(1000))}"
    with Live(tmp_path, *LAUNCH, "network.launch.py", scenario, "speed:=1") as launch:
        launch.says("of 1000 s")
        launch.process.kill()
        eventually(lambda: not launch.family(), 60, launch.family)


def test_robots_are_started_from_elsewhere_and_outlive_their_launch(
    tmp_path, ros_domain, monkeypatch
):
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
    robot = (*LAUNCH, "robot.launch.py", f"scenario:={mission(tmp_path, 10)}")
    with (
        bases(a=[0, 0, 0], b=[0, 1, 0]) as paths,
        Live(tmp_path, *robot, "agent:=a", "out:=a") as first,
        Live(tmp_path, *robot, "agent:=b", "out:=b") as second,
        Live(tmp_path, *STL_AGC, "start", "--timeout", 120) as start,
    ):
        start.ends(0)
        second.says("of 10 s")
        second.process.kill()
        first.ends(0)
        eventually(lambda: not second.family(), 60, second.family)
    assert "All 2 agents met their tasks" in first.output
    assert math.dist(paths["b"][-1][1:3], (0.2, 1)) <= 0.08


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("network.launch.py", "scenario:=mission.yaml"), "mission.yaml:"),
        (("five_robots.launch.py", "speed:=fast"), "`speed` is 'fast'"),
        (("robot.launch.py", "scenario:=five_robots", "agent:=robot1"), "Did you mean robot_1"),
    ],
)
def test_bad_input_gives_the_clear_error(tmp_path, ros_domain, arguments, words):
    saved(tmp_path, two_robots(rate=-1))
    with Live(tmp_path, *LAUNCH, *arguments) as launch:
        launch.ends(1)
    assert words in launch.output
    assert not (tmp_path / "results").exists()
