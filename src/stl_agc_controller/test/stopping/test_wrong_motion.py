"""Real controllers on stand-in bases that are set up wrongly."""

import math

import pytest

pytest.importorskip("rclpy")

from controller_rig import Rig, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("ros_domain")]

TRIP = "G[14,15] (norm(p - [0.9, 0.5]) <= 0.05 and abs(deg(theta)) <= 10)"
WRONG = {
    "sign": ({"signs": (1, -1, 1)}, "the sign of wheel 1"),
    "turned": ({"marker": (0, 0, math.pi)}, "turned by about 180 deg"),
    "y_up": ({"y_up": True}, "y-up"),
}


def test_a_wrong_robot_stops_near_its_start_says_why_and_stands_until_a_reset(tmp_path):
    agent = {"start": [0, 0, 0], "task": TRIP, "command": {"type": "WheelSpeeds"}}
    slow = {"max_speed": 0.15, "wheel_radius": 0.05, "body_radius": 0.15, "wheel_offset": 0}
    agents = {name: {**agent, "model": slow} for name in WRONG}
    with Rig(tmp_path, agents, duration=120) as rig:
        bases = {
            name: rig.base(name, command="WheelSpeeds", noise=0.001, rate=25, **mistake)
            for name, (mistake, _) in WRONG.items()
        }
        rig.spawn("controller", ",".join(WRONG))
        assert "its rigid body is turned" in rig.status("turned", state="ready").notes[0]
        assert not rig.status("sign", state="ready").notes
        rig.start()
        for name, (_, words) in WRONG.items():
            assert words in rig.status(name, cause="wrong_motion").reason
        for name, base in bases.items():
            rig.status(name, cause="wrong_motion", state="stopped")
            assert not base.driven
            assert max(math.hypot(x, y) for _, x, y, _ in base.path) < 0.3

        bases["sign"].signs = (1, 1, 1)
        rig.reset()
        wait_for(lambda: bases["sign"].driven, "the mended robot to move again")
