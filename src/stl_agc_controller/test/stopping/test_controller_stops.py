"""Every cause of a stop, on real nodes: zero is sent, the reason is given, and motion resumes."""

import signal
import time
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from controller_rig import Rig, wait_for

pytestmark = pytest.mark.ros

FAILING = [str(Path(__file__).parents[1] / "failing_controller.py")]


def far_trip(y):
    """An agent that has to keep moving for as long as any test takes."""
    return {"start": [0, y, 0], "task": f"G[290,300] (norm(p - [80, {y}]) <= 0.2)"}


def stops(rig, base, cause):
    """Return the status once it gives the cause, and only zeros arrive."""
    status = rig.status(base.name, state="stopped", cause=cause)
    wait_for(lambda: not base.driven, "zero")
    count = len(base.commands)
    wait_for(lambda: len(base.commands) >= count + 3, "more commands")
    assert not any(any(sent[1:]) for sent in base.commands[count : count + 3])
    return status


def resumes(rig, base):
    rig.status(base.name, state="running", cause="")
    wait_for(lambda: base.driven, "motion")


@pytest.fixture(scope="module")
def fleet(module_ros_domain, tmp_path_factory):
    """Two robots under way, which the tests disturb with one cause after another."""
    folder = tmp_path_factory.mktemp("stops")
    agents = {"a": far_trip(0), "b": far_trip(1)}
    with Rig(folder, agents, safety={"arena": {"x": [-200, 85], "y": [-1, 2]}}) as rig:
        rig.bases = {name: rig.base(name) for name in agents}
        rig.environment["FAIL_WHILE"] = str(folder / "fail")
        rig.controllers = {
            "a": rig.spawn("controller", "a", program=FAILING),
            # A file stands where its note should go: as with a full disk, nothing can be written.
            "b": rig.spawn("controller", "b", memory=str(rig.path)),
        }
        rig.start()
        yield rig


@pytest.fixture
def base(fleet):
    """Robot a's base, moving."""
    fleet.bases["a"].fault = None
    resumes(fleet, fleet.bases["a"])
    return fleet.bases["a"]


@pytest.mark.parametrize(
    ("fault", "cause", "words"),
    [
        ("silent", "stale_pose", "no pose"),
        ("late", "frozen_pose", "do not advance"),
        ("stuck", "frozen_pose", "do not advance"),
        ("frozen", "frozen_pose", "keeps repeating"),
        ("nan", "invalid_pose", "NaN"),
        ("zero_quaternion", "invalid_pose", "quaternion"),
    ],
)
def test_a_bad_pose_stops_its_robot_alone_until_good_ones_return(fleet, base, fault, cause, words):
    first = len(fleet.events["a"])
    base.fault = fault
    assert words in stops(fleet, base, cause).reason
    resumes(fleet, fleet.bases["b"])
    base.fault = None
    resumes(fleet, base)
    kinds = {"pose_lost", "stop", "pose_back", "resume"}
    wait_for(lambda: kinds <= {event.kind for event in fleet.events["a"][first:]}, "the events")


def test_a_push_stops_it_briefly_and_the_breach_stays_on_record(fleet, base):
    contracts = len(fleet.contracts["a"])
    leeway = 0.2 * fleet.status("a", guarantee="holds").margin  # rho counts in goal radii
    base.push(-leeway - 3, 0)
    assert "jumped by" in stops(fleet, base, "pose_jump").reason
    resumes(fleet, base)
    assert fleet.status("a", guarantee="holds", breached_at=lambda t: t > 0)
    assert any(status.guarantee == "broken" for status in fleet.statuses["a"])
    wait_for(lambda: len(fleet.contracts["a"]) > contracts, "the repaired contract")


def test_outside_the_arena_it_waits_to_be_put_back(fleet, base):
    base.push(0, -1.2)
    assert "outside the arena" in stops(fleet, base, "outside_arena").reason
    base.push(0, 1.2)
    resumes(fleet, base)


def test_deactivation_sends_zero_and_then_leaves_the_base_alone(fleet, base):
    fleet.transition("a", "deactivate")
    fleet.status("a", state="stopped", cause="inactive")
    wait_for(lambda: time.time() - base.commands[-1][0] > 0.3, "silence")
    assert not any(base.commands[-1][1:])
    fleet.transition("a", "activate")
    resumes(fleet, base)


def test_a_transition_that_is_not_allowed_is_refused_and_the_robot_drives_on(fleet, base):
    fleet.transition("a", "", number=1, allowed=False)  # configure, while it is active
    fleet.transition("a", "activate", allowed=False)
    resumes(fleet, base)


def test_an_exception_stops_it_until_it_is_activated_again(fleet, base):
    (fleet.folder / "fail").touch()
    assert "ZeroDivisionError" in stops(fleet, base, "exception").reason
    (fleet.folder / "fail").unlink()
    stops(fleet, base, "exception")
    fleet.transition("a", "deactivate")
    fleet.transition("a", "activate")
    resumes(fleet, base)


def test_a_law_that_is_too_busy_to_tick_leaves_no_motion_in_force(fleet, base):
    (fleet.folder / "fail.busy").touch()
    try:
        wait_for(lambda: time.time() - base.commands[-1][0] > 0.5, "the ticks to cease")
        wait_for(lambda: not any(base.commands[-1][1:]), "zero")
    finally:
        (fleet.folder / "fail.busy").unlink()
    resumes(fleet, base)


def test_a_controller_that_could_not_run_blames_itself_and_not_the_poses(fleet, base):
    first, events = len(fleet.statuses["a"]), len(fleet.events["a"])
    fleet.controllers["a"].send_signal(signal.SIGSTOP)
    time.sleep(0.6)
    fleet.controllers["a"].send_signal(signal.SIGCONT)
    stop = wait_for(
        lambda: next((s for s in fleet.statuses["a"][first:] if s.cause), None), "a stop"
    )
    assert stop.cause == "overrun" and "too busy" in stop.reason
    told = wait_for(lambda: fleet.events["a"][events:], "an event")
    assert "pose_lost" not in [event.kind for event in told[:1]]
    resumes(fleet, base)


def test_a_disk_that_cannot_be_written_does_not_stop_control(fleet):
    assert "cannot write" in fleet.status("b", state="running").notes[0]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_sends_zero_and_a_successor_obeys_the_emergency_stop(fleet, base, number):
    old = fleet.controllers["a"]
    old.send_signal(number)
    assert old.wait(30) == 0
    wait_for(lambda: not any(base.commands[-1][1:]), "a last zero")
    wait_for(lambda: fleet.statuses["a"][-1].cause == "shutdown", "a last status")

    fleet.emergency()  # unlatched: only robot b can tell the successor
    stops(fleet, fleet.bases["b"], "emergency_stop")
    fleet.emergency(False)
    count = len(base.commands)
    fleet.controllers["a"] = fleet.spawn("controller", "a", program=FAILING)
    stops(fleet, base, "emergency_stop")
    assert not any(any(sent[1:]) for sent in base.commands[count:])
    stops(fleet, fleet.bases["b"], "emergency_stop")
    fleet.reset()
    resumes(fleet, base)
    resumes(fleet, fleet.bases["b"])


@pytest.mark.usefixtures("ros_domain")
def test_stop_together_with_coupling_and_the_end_of_the_mission(tmp_path):
    agents = {
        "a": {"start": [0, 0, 0], "task": "G[60,61] (x >= 9)", "neighbors": ["b"], "coupling": 0.1},
        "b": {"start": [0, 1, 0], "task": "G[60,61] (x >= 9)"},
    }
    with Rig(tmp_path, agents, duration=8, safety={"stop_together": True}) as rig:
        a, b = rig.base("a"), rig.base("b")
        rig.spawn("coupling", "a")
        rig.spawn("controller", "a", coupled=True)
        controller = rig.spawn("controller", "b")
        wait_for(lambda: a.commands, "zeros through the coupling node")
        rig.start()
        resumes(rig, a)
        b.fault = "nan"
        assert "b: /b/odom carries NaN" in stops(rig, a, "fleet_stopped").reason
        b.fault = None
        resumes(rig, a)
        resumes(rig, b)
        controller.send_signal(signal.SIGSTOP)
        assert "silent" in stops(rig, a, "fleet_stopped").reason
        controller.send_signal(signal.SIGCONT)
        resumes(rig, a)

        assert rig.status("a", state="finished").cause == "mission_over"
        wait_for(lambda: not (a.driven or b.driven), "zero at the end")
        assert not any(any(sent[1:]) for sent in a.commands if sent[0] > rig.started + 9)
