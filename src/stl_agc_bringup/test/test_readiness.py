"""What holds up a start on hardware, shown by statuses that the test publishes."""

import time

import pytest
from live_commands import two_robots

pytest.importorskip("rclpy")

from stl_agc_bringup.operating.fleet import Fleet
from stl_agc_bringup.operating.readiness import hold_ups
from stl_agc_bringup.operating.session import open_session
from stl_agc_bringup.operating.starter import StartHolds
from stl_agc_bringup.operating.stopping import Roll
from stl_agc_controller import qos
from stl_agc_controller.messages import stamp_of
from stl_agc_core.deployment import scenario_digest
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_msgs.msg import Mission, Status

pytestmark = pytest.mark.ros

SCENARIO = scenario_from_dict(two_robots())
READY = {
    "state": Status.READY,
    "source": Mission.HARDWARE,
    "scenario_digest": scenario_digest(SCENARIO.text),
}


@pytest.fixture
def session(ros_domain):
    with open_session("test", []) as opened:
        yield opened


def speak(session, name, ahead=0.0, **fields):
    out = session.node.create_publisher(Status, f"/{name}/status", qos.RELIABLE)

    def publish():
        status = Status(agent=name, **{**READY, **fields})
        status.header.stamp = stamp_of(time.time() + ahead)
        out.publish(status)

    session.node.create_timer(0.02, publish)


@pytest.mark.parametrize(
    ("speakers", "reason"),
    [
        ([{"ahead": 30.0}], "s ahead of this computer's"),
        ([{"ahead": -30.0}], "s behind this computer's"),
        ([{"scenario_digest": "other"}], "has another scenario"),
        ([{"source": Mission.SIMULATION}], "runs for ros_simulation"),
        ([{"state": Status.FINISHED}], "its mission is over"),
        ([{"instance": "one"}, {"instance": "two"}], "two controllers"),
        ([{}], "its coupling node is not running"),
    ],
)
def test_only_the_robot_that_is_not_fit_holds_up_the_start(session, speakers, reason):
    fleet = Fleet(session.node, SCENARIO.agents)
    speak(session, "b")
    for fields in speakers:
        speak(session, "a", **fields)

    def found():
        reasons = hold_ups(session.node, fleet, SCENARIO, Mission.HARDWARE)
        return list(reasons) == ["a"] and reason in reasons["a"]

    assert session.wait(found, 30), hold_ups(session.node, fleet, SCENARIO, Mission.HARDWARE)


def test_of_two_starters_one_gives_way(session):
    first, second = StartHolds(session), StartHolds(session)

    def heard():
        first.hold("the first", "1")
        second.hold("the second", "2")
        return second.binding("2")

    assert session.wait(heard, 30)
    assert first.binding("1") == ""


def test_a_stop_misses_an_agent_of_the_mission_that_is_out_of_reach(session):
    speak(session, "a", cause="emergency_stop")
    session.node.create_publisher(Mission, "/mission", qos.LATCHED).publish(
        Mission(agents=["a", "b"])
    )
    roll = Roll(session, Fleet(session.node))
    roll.stop(2.5)
    assert (roll.obeyed, roll.missing) == (["a"], ["b"])
