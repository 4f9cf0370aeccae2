"""What holds up a start on hardware, shown by statuses that the test publishes."""

import os
import threading
import time
from contextlib import suppress

import pytest
from live_commands import two_robots

pytest.importorskip("rclpy")

from std_msgs.msg import Bool, Empty

from stl_agc_bringup.fleet.client_node import open_client
from stl_agc_bringup.fleet.readiness import hold_ups
from stl_agc_bringup.fleet.starter import StartHolds
from stl_agc_bringup.fleet.status import FleetStatus
from stl_agc_bringup.fleet.stopping import Roll
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.deployment import scenario_digest
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_msgs.msg import Mission, Status
from stl_agc_ros import qos
from stl_agc_ros.discovery import prompt_discovery
from stl_agc_ros.messages import stamp_of

pytestmark = pytest.mark.ros

ANNOUNCEMENT_PERIOD = 3.0
"""Fast DDS's default `leaseDuration_announcementperiod`, in seconds."""
SCENARIO = scenario_from_dict(two_robots())
READY = {
    "state": Status.READY,
    "source": Mission.HARDWARE,
    "scenario_digest": scenario_digest(SCENARIO.text),
}


@pytest.fixture
def client(ros_domain):
    with open_client("test", []) as opened:
        yield opened


def speak(client, name, ahead=0.0, **fields):
    out = client.node.create_publisher(Status, f"/{name}/status", qos.RELIABLE)

    def publish():
        status = Status(agent=name, **{**READY, **fields})
        status.header.stamp = stamp_of(time.time() + ahead)
        out.publish(status)

    client.node.create_timer(0.02, publish)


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
def test_only_the_robot_that_is_not_fit_holds_up_the_start(client, speakers, reason):
    fleet = FleetStatus(client.node, SCENARIO.agents)
    speak(client, "b")
    for fields in speakers:
        speak(client, "a", **fields)

    def found():
        reasons = hold_ups(client.node, fleet, SCENARIO, Mission.HARDWARE)
        return list(reasons) == ["a"] and reason in reasons["a"]

    assert client.wait(found, 30), hold_ups(client.node, fleet, SCENARIO, Mission.HARDWARE)


def test_of_two_starters_one_gives_way(client):
    first, second = StartHolds(client), StartHolds(client)

    def heard():
        first.hold("the first", "1")
        second.hold("the second", "2")
        return second.binding("2")

    assert client.wait(heard, 30)
    assert first.binding("1") == ""


def test_a_stop_misses_an_agent_of_the_mission_that_is_out_of_reach(client):
    speak(client, "a", cause="emergency_stop")
    client.node.create_publisher(Mission, "/mission", qos.LATCHED).publish(
        Mission(agents=["a", "b"])
    )
    roll = Roll(client, FleetStatus(client.node))
    roll.stop(0.1)
    assert (roll.obeyed, roll.missing) == (["a"], ["b"])


def test_a_stop_waits_for_a_robot_that_is_found_only_when_it_next_announces_itself(client):
    def appear():
        timer.cancel()
        speak(client, "b", state=Status.RUNNING)

    timer = client.node.create_timer(ANNOUNCEMENT_PERIOD, appear)
    speak(client, "a", cause="emergency_stop")
    roll = Roll(client, FleetStatus(client.node))
    roll.stop(1.0)
    assert (roll.obeyed, roll.missing) == (["a"], ["b"])


def test_a_reset_is_never_sent_against_a_button_that_is_held(client):
    node, resets = client.node, []
    speak(client, "a", cause="emergency_stop")
    button = node.create_publisher(Bool, "/emergency_stop", qos.RELIABLE)
    node.create_timer(0.5, lambda: button.publish(Bool(data=True)))
    node.create_subscription(Empty, "/emergency_reset", resets.append, qos.RELIABLE)
    with pytest.raises(RunError, match="given again"):
        Roll(client, FleetStatus(node)).reset(30, print)
    client.pause(0.2)
    assert not resets


def test_prompt_discovery_leaves_every_thread_scheduled_as_before():
    def scheduling(thread=0):
        return os.sched_getscheduler(thread), os.sched_getaffinity(thread)

    before, done = scheduling(), threading.Event()
    child = threading.Thread(target=done.wait, daemon=True)
    with suppress(KeyError), prompt_discovery():
        child.start()
        raise KeyError
    assert scheduling() == scheduling(child.native_id) == before
    done.set()
