"""What every package's tests share: the `ros` marker, a ROS domain of their own, fixed seeds."""

import os
import random
import tempfile
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadlines: a busy machine must not fail a test.
settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")

# Even a test that forgets its domain keeps its traffic on this machine.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
for way_out in (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
    "FASTDDS_ENVIRONMENT_FILE",
):
    os.environ.pop(way_out, None)
if not os.environ.get("RMW_IMPLEMENTATION", "rmw_fastrtps").startswith(("rmw_fast", "rmw_cyclone")):
    os.environ["RMW_IMPLEMENTATION"] = "rmw_fastrtps_cpp"  # Zenoh ignores the range
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
    room = "<Discovery><MaxAutoParticipantIndex>99</MaxAutoParticipantIndex></Discovery>"
    os.environ["CYCLONEDDS_URI"] = f"<CycloneDDS><Domain>{room}</Domain></CycloneDDS>"


def pytest_configure():
    """Make the messages importable. Under `colcon test` they already are, where they are needed."""
    if find_spec("rclpy") and find_spec("stl_agc_bringup"):
        from stl_agc_bringup.environment.ros import ensure_ros
        from stl_agc_core.errors import RunError

        try:
            ensure_ros()
        except RunError as error:
            raise pytest.UsageError(str(error)) from error


def pytest_collection_modifyitems(items):
    """Skip the tests marked `ros` where there is no ROS 2."""
    if find_spec("rclpy") is None:
        for item in items:
            if item.get_closest_marker("ros"):
                item.add_marker(pytest.mark.skip(reason="needs ROS 2: rclpy is not installed"))


@contextmanager
def _reserved_domain():
    """Hold a domain id that no other test on this machine holds, and put it in the environment.

    STL_AGC_TEST_DOMAINS=FIRST-LAST names the ids to choose from. The kernel drops the lock of a
    run that is killed.
    """
    import fcntl

    first, _, last = os.environ.get("STL_AGC_TEST_DOMAINS", "20-99").partition("-")
    domains = list(range(int(first), int(last or first) + 1))
    random.SystemRandom().shuffle(domains)  # the last test's nodes may still be saying goodbye
    for domain in domains:
        path = Path(tempfile.gettempdir(), f"stl_agc_test_domain_{os.getuid()}_{domain}.lock")
        with path.open("w") as lock, pytest.MonkeyPatch.context() as patch:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            patch.setenv("ROS_DOMAIN_ID", str(domain))
            if find_spec("stl_agc_bringup"):
                from stl_agc_bringup.environment.shared_memory import clear_unfinished_ports

                clear_unfinished_ports()  # an earlier test may have killed a node as it started
            yield domain
            return
    pytest.fail(f"ROS domains {first} to {last or first} are all taken: widen STL_AGC_TEST_DOMAINS")


@pytest.fixture
def ros_domain():
    """A free ROS domain id, which is also ROS_DOMAIN_ID during the test."""
    with _reserved_domain() as domain:
        yield domain


@pytest.fixture(scope="module")
def module_ros_domain():
    """The same, for nodes that a whole module of tests shares."""
    with _reserved_domain() as domain:
        yield domain
