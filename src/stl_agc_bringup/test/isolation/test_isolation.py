"""A simulation keeps away from other runs and from anything that may be a robot."""

import socket
import time
from contextlib import ExitStack
from xml.etree import ElementTree as ET

import pytest
from live_commands import two_robots

from stl_agc_bringup.isolation import domains
from stl_agc_bringup.isolation.isolate import isolate
from stl_agc_core.errors import RunError
from stl_agc_core.scenario.loader import scenario_from_dict


@pytest.fixture
def spare(module_ros_domain, ros_domain, monkeypatch):
    monkeypatch.setenv("STL_AGC_SPARE_DOMAINS", f"{module_ros_domain}-{module_ros_domain}")
    yield module_ros_domain
    for _ in range(3):
        domains.release_last_claim()


def test_the_users_domain_is_honoured_until_it_is_taken(ros_domain, spare):
    assert isolate(None).domain == ros_domain
    second = isolate(None)
    assert second.environment["ROS_DOMAIN_ID"] == str(spare)
    assert f"not {ros_domain}, where another run" in second.notice
    with pytest.raises(RunError, match="all in use"):
        isolate(None)


def test_with_no_domain_given_it_avoids_that_of_robots(spare, monkeypatch):
    monkeypatch.delenv("ROS_DOMAIN_ID")
    assert isolate(None).domain == spare


def test_settings_that_reach_other_computers_are_dropped(spare):
    environment = isolate(None).environment
    assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    for name in ("STATIC_PEERS", "DISCOVERY_SERVER"):
        assert environment[f"ROS_{name}"] is None
    assert environment["ROS2_EASY_MODE"] is environment["FASTDDS_ENVIRONMENT_FILE"] is None


@pytest.mark.parametrize("distribution", ["humble", "jazzy"])
def test_cyclone_is_given_loopback_once_and_room_for_a_fleet(distribution, spare, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    environment = isolate(None).environment
    settings = ET.fromstring(environment["CYCLONEDDS_URI"])
    assert int(settings.findtext("Domain/Discovery/MaxAutoParticipantIndex")) >= 32
    named = settings.findall("Domain/General/Interfaces/NetworkInterface[@address='127.0.0.1']")
    assert len(named) + (environment["ROS_LOCALHOST_ONLY"] == "1") == 1
    assert "RMW_IMPLEMENTATION" not in environment


@pytest.mark.parametrize("middleware", ["rmw_zenoh_cpp", "rmw_connextdds"])
def test_a_middleware_that_cannot_be_confined_is_not_used(middleware, spare, tmp_path, monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", middleware)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    with pytest.raises(RunError, match=f"{middleware} cannot be kept to this machine"):
        isolate(None)
    (tmp_path / "share/rmw_fastrtps_cpp").mkdir(parents=True)
    chosen = isolate(None)
    assert chosen.environment["RMW_IMPLEMENTATION"] == "rmw_fastrtps_cpp"
    assert "RMW_IMPLEMENTATION=rmw_fastrtps_cpp" in chosen.notice


def test_where_ports_cannot_be_listed_the_domain_is_searched(ros_domain, spare, monkeypatch):
    def survey(_scenario, environment):
        return "a base listens" if environment["ROS_DOMAIN_ID"] == str(ros_domain) else ""

    monkeypatch.setattr(domains, "ports_are_listed", lambda: False)
    monkeypatch.setattr("stl_agc_bringup.isolation.isolate._survey", survey)
    assert isolate(None).domain == spare


def test_hardware_and_simulation_exclude_each_other(ros_domain, spare):
    domains.claim_for_hardware(ros_domain)
    assert isolate(None).domain == spare
    with pytest.raises(RunError, match=f"a simulation is running in ROS domain {spare}"):
        domains.claim_for_hardware(spare)


@pytest.mark.parametrize("text", ["233", "-1", "lab", "4.5"])
def test_a_wrong_domain_is_refused(text, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", text)
    with pytest.raises(RunError, match="from 0 to 232"):
        isolate(None)


def test_a_domain_has_nodes_when_one_of_its_ports_is_bound(ros_domain):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 7400 + 250 * ros_domain + 200))
        assert domains.has_nodes(ros_domain)


@pytest.mark.ros
@pytest.mark.parametrize(
    ("publishes", "hears", "moves"),
    [
        (["/wheel_odometry"], ["/a/cmd_vel", "/a/odom"], True),
        ([], ["/a/cmd_vel"], True),
        (["/emergency_stop"], ["/a/cmd_vel", "/a/odom"], False),
    ],
    ids=["a base with odometry", "a base without", "a watcher with a stop button"],
)
def test_it_leaves_a_domain_with_a_base_but_not_one_with_a_watcher(
    ros_domain, spare, publishes, hears, moves
):
    import rclpy
    from geometry_msgs.msg import TwistStamped
    from nav_msgs.msg import Odometry

    with ExitStack() as stack:
        context = rclpy.Context()
        context.init()
        stack.callback(context.shutdown)
        node = rclpy.create_node("other", context=context)
        stack.callback(node.destroy_node)
        for topic in publishes:
            node.create_publisher(Odometry, topic, 1)
        for topic in hears:
            node.create_subscription(TwistStamped if "cmd" in topic else Odometry, topic, print, 1)
        began = time.monotonic()
        chosen = isolate(scenario_from_dict(two_robots()))
    assert time.monotonic() - began > 3  # a base may be found only when it next announces itself
    assert chosen.domain == (spare if moves else ros_domain)
    assert ("/other listens to /a/cmd_vel" in chosen.notice) == moves


def test_a_look_at_a_domain_cannot_hang(ros_domain, spare, monkeypatch):
    monkeypatch.setattr("stl_agc_bringup.isolation.isolate._TIME_TO_SURVEY", 0.01)
    monkeypatch.setattr(domains, "has_nodes", lambda _domain: True)
    with pytest.raises(RunError, match=f"in ROS domain {ros_domain} has not ended"):
        isolate(None)
