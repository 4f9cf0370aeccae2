import math
from pathlib import Path

import numpy as np
import pytest
from made_up_bags import Messages, drive
from scipy.spatial.transform import Rotation

from stl_agc_analysis.bags import list_contents, read_recording, read_stream
from stl_agc_core.errors import BagError
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import scenario_from_dict

REAL = Path(__file__).resolve().parents[5] / "shared" / "bags"
real = pytest.mark.skipif(not REAL.is_dir(), reason="the real recordings are not here")
TIMES = np.arange(200) / 20


def states_of(*arguments, **options):
    (record,) = read_stream(*arguments, **options).agents.values()
    return record.states


def judged(tmp_path, stamps, task="G[0,9] (x <= 1)", x=None, **options):
    """Judge poses that arrive at 20 Hz with these stamps."""
    messages = Messages()
    for row, stamp in enumerate(stamps):
        messages.pose(stamp, (x or {}).get(row, 0.0), row / 1000, received=row / 20, **options)
    outcome = judge(read_stream(messages.write(tmp_path / "b"), "/pose", task))
    return outcome.verdict, " ".join(outcome.notes)


def changed(**stamps):
    return [stamps.get(f"row{row}", t) for row, t in enumerate(TIMES)]


@pytest.mark.parametrize(
    ("stamps", "verdict", "note"),
    [
        ([None] * 200, "satisfied", "all zero: the recorder's receive times"),
        ([3.0] * 200, "satisfied", "all equal"),
        (changed(row50=None), "undecided", "zero stamp"),
        (changed(row50=2.45), "satisfied", "repeated"),
        (changed(row50=2.41), "satisfied", "put in order"),
        (changed(row50=900.0), "undecided", "far from their neighbours"),
        (changed(row50=-900.0), "undecided", "far from their neighbours"),
        ([*TIMES[:100], *TIMES], "undecided", "jump backwards"),
        (np.where((TIMES > 3) & (TIMES < 6), 3.0, TIMES), "undecided", "repeated"),
        (TIMES[(TIMES < 3) | (TIMES > 4)], "undecided", "unknown from 2.95 s to 4.05 s"),
        (TIMES[:100], "undecided", "unknown from 4.95 s"),
    ],
)
def test_faulty_stamps(tmp_path, stamps, verdict, note):
    found, notes = judged(tmp_path, stamps)
    assert found == verdict and note in notes


@pytest.mark.parametrize("row", [49, 50])
def test_a_repeated_stamp_hides_no_violation(tmp_path, row):
    assert judged(tmp_path, changed(row50=2.45), x={row: 2.0})[0] == "violated"


def test_a_clock_may_start_at_zero(tmp_path):
    assert judged(tmp_path, TIMES, "x >= 0.1", x={0: 0.2}, epoch=0) == ("satisfied", "")


@pytest.mark.parametrize(
    "bad", [{"x": math.nan}, {"quaternion": (0.0,) * 4}, {"quaternion": (math.nan,) * 4}]
)
def test_an_invalid_pose_is_unknown_only_where_it_matters(tmp_path, bad):
    messages = drive()
    messages.pose(5.01, **bad)
    bag = messages.write(tmp_path / "b")
    tasks = ("G[0,9] (y <= 1)", "G[0,4] (y <= 1)", "G[0,9] (x <= 8)")
    verdicts = [judge(read_stream(bag, "/pose", task)).verdict for task in tasks]
    assert verdicts == ["undecided", "satisfied", "violated"]
    assert states_of(bag, "/pose", tasks[0]).values[-1, 2] == pytest.approx(9.95)


def test_a_garbled_message_is_unknown(tmp_path):
    messages = drive()
    messages.rows[70][3] = messages.rows[70][3][:30]
    outcome = judge(read_stream(messages.write(tmp_path / "b"), "/pose", "G[0,9] (y <= 1)"))
    assert outcome.verdict == "undecided" and "cannot be decoded" in outcome.notes[0]


def test_garbled_first_messages_do_not_put_off_time_zero(tmp_path):
    messages = drive()
    for row in messages.rows[:40]:
        row[3] = row[3][:30]
    bag = messages.write(tmp_path / "b")
    tasks = ("F[0,1] (x >= 2.5)", "G[3,4] (x >= 2.5 and x <= 4.5)")
    verdicts = [judge(read_stream(bag, "/pose", task)).verdict for task in tasks]
    assert verdicts == ["undecided", "satisfied"]
    with pytest.raises(BagError, match="the anchor with them"):
        read_recording(bag, pair(start=[0, 0, 0], pose={"topic": "/pose", "anchor": True}))


def test_mixed_frames_are_refused_until_one_is_chosen(tmp_path):
    messages = drive()
    messages.pose(5.01, 99.0, frame="odom")
    bag = messages.write(tmp_path / "b")
    with pytest.raises(BagError, match="mixes poses of different frames: 'map', 'odom'"):
        read_stream(bag, "/pose", "x >= 0")
    assert len(states_of(bag, "pose", "x >= 0", frame="/map").times) == 200


@pytest.mark.parametrize(
    ("topic", "cause"),
    [("/silent", "is empty"), ("/pos", "no topic /pos.*/pose"), ("/text", "holds no pose")],
)
def test_a_topic_without_poses_is_refused(tmp_path, topic, cause):
    messages = drive(5)
    messages.add("/text", messages.new("std_msgs/String", "hello"), 0)
    with pytest.raises(BagError, match=cause):
        read_stream(messages.write(tmp_path / "b", empty=["/silent"]), topic, "x >= 0")


@pytest.mark.parametrize("ros1", [False, True])
def test_a_chain_of_transforms_agrees_with_scipy(tmp_path, ros1):
    random, messages = np.random.default_rng(1), Messages(ros1)
    turns = Rotation.from_rotvec(random.normal(size=(122, 3)))
    shifts = random.normal(size=(122, 3))
    messages.transform(0, "base", "lidar", shifts[121], turns[121].as_quat(), "/tf_static")
    for k in range(100):
        messages.transform(k / 20, "/odom", "base", shifts[k], turns[k].as_quat())
    for k in range(21):
        messages.transform(k / 4, "map", "odom", shifts[100 + k], turns[100 + k].as_quat())
    states = states_of(messages.write(tmp_path / "b.bag"), "/tf", "x >= 0", frame="lidar")
    upper = 100 + np.arange(100) // 5
    position = shifts[upper] + turns[upper].apply(shifts[:100] + turns[:100].apply(shifts[121]))
    yaw = (turns[upper] * turns[:100] * turns[121]).as_euler("ZYX")[:, 0]
    np.testing.assert_allclose(states.values, np.column_stack([position[:, :2], np.unwrap(yaw)]))


def test_a_gap_in_any_moving_link_is_unknown(tmp_path):
    messages = Messages()
    for t in TIMES:
        messages.transform(t, "odom", "base", (t, 0, 0))
        if not 3 < t < 5:
            messages.transform(t, "map", "odom", (0, t, 0))
    messages.transform(0, "world", "map", (1, 0, 0))
    bag = messages.write(tmp_path / "b")
    tasks = ("G[0,9] (x >= 1)", "G[0,3] (x >= 0.5)")
    verdicts = [judge(read_stream(bag, "/tf", task, "base")).verdict for task in tasks]
    assert verdicts == ["undecided", "satisfied"]


def test_a_link_that_moves_only_after_its_clock_jumps_back_is_not_fixed(tmp_path):
    messages = Messages()
    for t in TIMES:
        messages.transform(t, "odom", "base", (0, t, 0))
        messages.transform(t if t < 5 else t - 4, "map", "odom", (0 if t < 5 else 50, 0, 0))
        messages.rows[-1][2] = messages.rows[-2][2]
    recording = read_stream(messages.write(tmp_path / "b"), "/tf", "G[0,9] (x <= 1)", "base")
    assert judge(recording).verdict == "undecided"


@pytest.mark.parametrize(
    ("frame", "cause"),
    [(None, "one of: a, b, c"), ("a", "loop"), ("c", "several parents"), ("d", "no child frame")],
)
def test_a_frame_without_one_chain_is_refused(tmp_path, frame, cause):
    messages = Messages()
    for parent, child in ("ab", "ba", "ac", "bc"):
        messages.transform(0, parent, child, (0, 0, 0))
    with pytest.raises(BagError, match=cause):
        read_stream(messages.write(tmp_path / "b"), "/tf", "x >= 0", frame)


def pair(**second):
    agents = {
        "a": {"task": "G[0,5] (x >= 2)", "pose": {"topic": "/pose", "type": "PoseStamped"}},
        "b": {"task": "G[0,5] (x <= 10)", **second},
    }
    return scenario_from_dict({"version": 1, "rate": 20, "agents": agents})


@pytest.mark.parametrize("epoch", [{}, {"epoch": 5}], ids=["one clock", "two clocks"])
@pytest.mark.parametrize(("late", "margins"), [(4, [-1.8, 4.8]), (50, [-2.0, None])])
def test_time_zero_waits_for_all_streams_but_a_late_one(tmp_path, epoch, late, margins):
    messages = drive()
    for t in TIMES[late:]:
        messages.pose(t, t, topic="/b/odom", kind="Odometry", **epoch)
    outcome = judge(read_recording(messages.write(tmp_path / "b"), pair()))
    assert [agent.task.robustness for agent in outcome.agents.values()] == pytest.approx(margins)
    assert any("different clocks" in note for note in outcome.notes) == bool(epoch)
    assert any("/b/odom starts late" in note for note in outcome.notes) == (late == 50)


def test_odometry_is_anchored_at_the_start(tmp_path):
    messages = drive()
    for t in TIMES:
        messages.pose(t, t, topic="/b/odom", kind="Odometry", frame="odom")
    scenario = pair(start=[1, 2, "90 deg"], pose={"anchor": True})
    states = read_recording(messages.write(tmp_path / "b"), scenario).agents["b"].states
    assert states.values[20] == pytest.approx([1, 3, math.pi / 2])


def test_an_agent_that_the_bag_lacks_is_undecided(tmp_path):
    outcome = judge(read_recording(drive().write(tmp_path / "b"), pair()))
    assert outcome.agents["b"].verdict == "undecided" and "no topic /b/odom" in outcome.notes[0]


@real
def test_the_reference_value_from_rtamt():
    outcome = judge(
        read_stream(REAL / "cubs2-mocap-mcap", "/cub1/pose", "F[0,35] G[30,35] (x >= 0)")
    )
    assert outcome.agents["cub1"].task.robustness == 13.0191982421875
    assert "farthest by 1.09 m" in outcome.notes[1]


@real
def test_the_twins_agree_and_so_do_tf_and_the_pose_topic():
    task, bags = "F[0,5] G[0,10] (norm(p) <= 9)", ("tiers-twin-ros2", "ros1-tiers-twin")
    topics = [states_of(REAL / bag, "/vrpn_client_node/uwb_01/pose", task) for bag in bags]
    frames = [states_of(REAL / bag, "/tf", task, "uwb_01") for bag in bags]
    for other in (topics[1], *frames):
        np.testing.assert_array_equal(other.values, topics[0].values)
        np.testing.assert_allclose(other.times, topics[0].times, atol=1e-3)
    np.testing.assert_array_equal(topics[0].times, topics[1].times)
    np.testing.assert_array_equal(frames[0].times, frames[1].times)


@real
def test_gazebo_odometry_agrees_with_its_chain_of_frames():
    task = "G[0,20] (norm(p) <= 100)"
    odometry = judge(read_stream(REAL / "walker-sim", "/odom", task))
    chain = judge(read_stream(REAL / "walker-sim", "/tf", task, "base_link"))
    assert chain.agents["base_link"].task.robustness == pytest.approx(
        odometry.agents["robot"].task.robustness, abs=0.03
    )


@real
@pytest.mark.parametrize(
    ("bag", "topic", "verdict", "note"),
    [
        ("tiers-5robots-mocap", "/vrpn_client_node/turtlebot3/pose", "satisfied", ""),
        ("tiers-2robots-odom-mocap", "/cali/turtle01/odom", "satisfied", ""),
        ("tiers-2robots-odom-mocap", "/cali/turtle05/odom", "satisfied", "all zero"),
        ("tiers-twin-ros2", "/platform_01", "satisfied", "only its positions"),
    ],
)
def test_real_oddities(bag, topic, verdict, note):
    assert topic in {stream.topic for stream in list_contents(REAL / bag).streams}
    outcome = judge(read_stream(REAL / bag, topic, "G[0,10] (norm(p) <= 100)"))
    assert outcome.verdict == verdict and note in " ".join(outcome.notes)
