"""`stl-agc calibrate`, as a user runs it, on a stand-in base."""

import io
import math
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from controller_rig import Rig

from stl_agc_bringup.cli import main
from stl_agc_core.scenario.loader import load_scenario

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_domain")]

ROBOT = {
    "start": [1, 0.5, 0.7],
    "task": "F[0,20] (x >= 2)",
    "pose": {"type": "PoseStamped"},
    "command": {"type": "WheelSpeeds"},
}


def test_it_measures_a_robot_with_every_mistake_and_brings_it_back(tmp_path):
    marker = (0.06, -0.05, math.radians(30))
    mistakes = {"signs": (1, 1, -1), "order": (1, 0, 2), "marker": marker, "y_up": True}
    with Rig(tmp_path, {"a": ROBOT}) as rig:
        rig.path.write_text("# Our lab\n" + rig.path.read_text())
        base = rig.base("a", pose="PoseStamped", command="WheelSpeeds", noise=0.001, **mistakes)
        words = ["calibrate", rig.path, "--agent", "a", "--to", tmp_path / "new.yaml"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = rig.run([sys.executable, "-m", "stl_agc_bringup", *words], text=True, **pipes)
        said, complaints = process.communicate("y\n", timeout=180)
        assert process.returncode == 0, complaints
        assert not base.driven
        assert max(math.dist(row[1:3], base.start[:2]) for row in base.path) < 0.5
        assert math.dist(base.pose[:2], base.start[:2]) < 0.05
    assert "wrong for wheel 2" in said
    assert "cannot tell a turned marker" in said
    assert (tmp_path / "new.yaml").read_text().startswith("# Our lab\n")
    agent = load_scenario(tmp_path / "new.yaml").agents["a"]
    assert (agent.command.wheel_order, agent.command.wheel_signs) == ((1, 0, 2), (1, 1, -1))
    assert (agent.pose.up, agent.pose.offset) == ("y", pytest.approx(marker, abs=0.03))


@pytest.mark.parametrize(
    ("scenario", "agent", "to", "words"),
    [
        ("omni_base", "base", "new.yaml", "base was not moved. Answer `y`"),
        ("omni_base", "bass", "new.yaml", "Did you mean base"),
        ("omni_base", "base", "taken.yaml", "exists already"),
        ("omni_base", "base", "no/new.yaml", "folder is missing"),
        ("rooms_ring", "room_1", "new.yaml", "not a robot"),
    ],
)
def test_it_refuses_before_anything_moves(
    scenario, agent, to, words, tmp_path, capsys, monkeypatch
):
    (tmp_path / "taken.yaml").write_text("mine")
    monkeypatch.setattr(sys, "stdin", io.StringIO(""))
    assert main(["calibrate", scenario, "--agent", agent, "--to", str(tmp_path / to)]) == 2
    assert words in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.glob("*.yaml")] == ["mine"]
