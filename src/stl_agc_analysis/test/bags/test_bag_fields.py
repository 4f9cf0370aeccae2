"""Any number in any message, and poses of any kind."""

import math

import numpy as np
import pytest
from made_up_bags import Messages, drive
from rosbags.typesys import get_types_from_msg

from stl_agc_analysis.bags import list_contents, read_recording, read_stream
from stl_agc_analysis.bags.layout import layout_of
from stl_agc_analysis.bags.scan import Message, Topic
from stl_agc_core.errors import BagError, FormulaError
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import scenario_from_dict

TIMES = np.arange(101) / 10
CELL = "string name\nint8 slot\nfloat64 volts"
STATUS = """std_msgs/Header header
bool armed
string remark
float32[] ranges
Cell[] cells
uint8[3] rgb
int64 count"""
DEFINITION = f"{STATUS}\n{'=' * 80}\nMSG: lab/Cell\n{CELL}"


def with_status(ros1=False):
    messages = Messages(ros1)
    messages.store.register(get_types_from_msg(DEFINITION, "lab/msg/Status"))
    return messages


def status(messages, t, armed=True, remark="", ranges=(), volts=(), count=0):
    cells = [messages.new("lab/Cell", "c" * k, k, value) for k, value in enumerate(volts)]
    rgb, ranges = np.array([1, 2, 3], np.uint8), np.array(ranges, np.float32)
    return messages.new("lab/Status", messages.header(t), armed, remark, ranges, cells, rgb, count)


def result(*arguments, **options):
    outcome = judge(read_stream(*arguments, **options))
    (agent,) = outcome.agents.values()
    return agent.task.robustness, " ".join(outcome.notes)


@pytest.mark.parametrize("ros1", [False, True])
def test_messages_of_ever_new_shapes_give_what_rosbags_wrote(tmp_path, ros1):
    random, messages, rows = np.random.default_rng(0), with_status(ros1), []
    for t in TIMES:
        ranges, volts = (random.integers(9, size=random.integers(4)) / 2 for _ in "ab")
        armed, count = bool(random.integers(2)), int(random.integers(-(2**40), 2**40))
        remark = "r" * random.integers(9)
        messages.add("/s", status(messages, t, armed, remark, ranges, volts, count), t)
        second, last = [*ranges[1:], math.nan][0], [math.nan, *volts][-1]
        rows.append([armed, second, min(ranges, default=math.nan), last, 3, count])
    task = "armed | ranges[1] > 0 | min(ranges) > 0 | cells[-1].volts > 0 | rgb[2] > 0 | count > 0"
    (record,) = read_stream(messages.write(tmp_path / "b.bag"), "/s", task).agents.values()
    np.testing.assert_array_equal(record.states.values, rows)
    np.testing.assert_array_equal(record.states.times, TIMES)


def test_a_big_endian_message():
    messages = with_status()
    content = status(messages, 0, remark="odd", volts=[1.5, 2.5], count=-7)
    data = bytes(messages.store.serialize_cdr(content, "lab/msg/Status", little_endian=False))
    layout = layout_of(Message(Topic("/s", "lab/msg/Status", "cdr", DEFINITION), 0, data))
    assert layout.reader([layout.find("count"), layout.find("cells[1].volts")])(data) == (-7, 2.5)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A robot at 20 Hz with x = t, and its status once a second."""
    messages = with_status()
    messages.rows = drive(201).rows
    for t in range(11):
        messages.add("/status", status(messages, t, t < 5, "", [math.inf, 9 - t / 2], [12]), t)
    return messages.write(tmp_path_factory.mktemp("lab") / "b")


def test_a_slow_signal_holds_and_an_infinite_range_is_far(lab):
    robustness, notes = result(lab, "/status", "always (ranges[0] > 1 and ranges[1] > 1)")
    assert robustness == 3 and "a sample every 1 s" in notes and "is infinite" in notes
    assert result(lab, "/status", "always (ranges[1] > 1)", max_gap=0.5)[0] is None


def test_several_topics_in_one_formula(lab):
    agents = {"robot": {"pose": {"topic": "/pose"}}, "base": {"pose": {"topic": "/status"}}}
    monitors = {"m": "always (base.armed -> robot.x <= 4.75 and robot.speed <= 2)"}
    outcome = judge(
        read_recording(lab, scenario_from_dict({"agents": agents, "monitors": monitors}))
    )
    assert (outcome.monitors["m"].robustness, outcome.monitors["m"].time) == pytest.approx(
        (-0.2, 4.95)
    )


def test_a_slow_signal_lends_its_patience_to_no_pose(tmp_path):
    messages = with_status()
    messages.rows = [row for at, row in enumerate(drive().rows) if not 60 < at < 80]
    for t in range(11):
        messages.add("/status", status(messages, t), t)
    agents = {"a": {"pose": {"topic": "/pose"}, "task": "G[0,9] x < 99"}}
    agents["b"] = {"pose": {"topic": "/status"}, "task": "G[0,9] armed"}
    outcome = judge(
        read_recording(messages.write(tmp_path / "b"), scenario_from_dict({"agents": agents}))
    )
    assert [agent.verdict for agent in outcome.agents.values()] == ["undecided", "satisfied"]


@pytest.mark.parametrize(
    ("topic", "task", "complaint"),
    [
        ("/status", "x > 0", r"Use one of: armed, ranges\[0..1\], cells\[0\].slot"),
        ("/status", "ranges[2] > 0", "not a known state"),
        ("/status", "remark > 0", "not a known state"),
        ("/status", "always ranges[1]", "is not a condition"),
        ("/pose", "vx > 0 and x > 0", "Use one of: x, y, theta"),
        ("/pose", "position.x > 0", "Did you mean `pose.position.x`"),
    ],
)
def test_a_signal_that_is_not_there_is_refused(lab, topic, task, complaint):
    with pytest.raises(FormulaError, match=f"^--task: .*{complaint}"):
        read_stream(lab, topic, task)


def test_the_listing_has_every_topic_and_field(lab):
    listing = list_contents(lab)
    assert [(t.topic, t.messages) for t in listing.topics] == [("/pose", 201), ("/status", 11)]
    assert listing.topics[1].fields[-2:] == ("rgb[0..2]", "count")
    assert [stream.topic for stream in listing.streams] == ["/pose"]


def test_a_type_that_the_bag_lacks_is_taken_from_the_workspace(tmp_path, monkeypatch):
    folder = tmp_path / "share" / "shed" / "msg"
    folder.mkdir(parents=True)
    (folder / "Pack.msg").write_text("Cell first")
    (folder / "Cell.msg").write_text("float64 volts")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    data = b"\0\1\0\0" + np.float64(3.5).tobytes()
    layout = layout_of(Message(Topic("/p", "shed/msg/Pack", "cdr"), 0, data))
    assert layout.reader([layout.find("first.volts")])(data) == (3.5,)


def test_rates_come_from_the_poses_where_the_twist_is_left_at_zero(tmp_path):
    bag = drive(kind="Odometry").write(tmp_path / "b")
    assert result(bag, "/pose", "always speed <= 2")[0] == pytest.approx(2 - math.hypot(1, 0.5))
    assert result(bag, "/pose", "always abs(turn_rate - 1) <= 1 deg/s")[0] == pytest.approx(
        math.pi / 180
    )


def test_a_body_is_chosen_from_a_list(tmp_path):
    messages = Messages()
    named = "string[] name\ngeometry_msgs/Pose[] pose"
    messages.store.register(get_types_from_msg(named, "gazebo_msgs/msg/ModelStates"))
    for t in TIMES:
        bodies = {"floor": 0.0, "rover": t} if t < 5 else {"rover": t, "floor": 0.0}
        level = messages.new("Quaternion", 0.0, 0.0, 0.0, 1.0)
        poses = [
            messages.new("Pose", messages.new("Point", x, 0.0, 0.0), level) for x in bodies.values()
        ]
        messages.add("/m", messages.new("gazebo_msgs/ModelStates", [*bodies], poses), t)
    bag = messages.write(tmp_path / "b")
    assert [result(bag, "/m", "G x <= 12", body=body)[0] for body in ("rover", "1", "floor")] == [
        2,
        2,
        12,
    ]
    for body, complaint in ((None, "several bodies: floor, rover"), ("rovr", "no body 'rovr'")):
        with pytest.raises(BagError, match=complaint):
            read_stream(bag, "/m", "x > 0", body=body)


def test_a_pose_topic_is_placed_in_another_frame(tmp_path):
    messages = drive(frame="odom")
    for t in range(11):
        messages.transform(t, "map", "odom", (t / 100, 0, 0), (0, 0, 0.5**0.5, 0.5**0.5))
    messages.transform(0, "map", "dock", (0, 3, 0), topic="/tf_static")
    bag = messages.write(tmp_path / "b")
    assert result(bag, "/pose", "G[0,9] y <= 10", within="map")[0] == pytest.approx(1)
    assert result(bag, "/pose", "G[0,9] y <= 10", within="dock")[0] == pytest.approx(4)
    with pytest.raises(BagError, match="no transforms lead from frame 'moon'"):
        read_stream(bag, "/pose", "x > 0", within="moon")


def test_a_link_that_is_dated_ahead_does_not_put_off_time_zero(tmp_path):
    messages = Messages()
    for t in TIMES:
        messages.transform(t, "odom", "base", (t, 0, 0))
        messages.transform(t + 1, "map", "odom", (0, t, 0))
        messages.rows[-1][2] = messages.rows[-2][2]
    assert result(messages.write(tmp_path / "b"), "/tf", "always x >= -1", "base")[0] == 1


def test_a_tracker_of_positions_that_loses_its_body_does_not_put_it_at_the_origin(tmp_path):
    messages = Messages()
    for t in TIMES:
        messages.pose(t, 0.0 if 4 < t < 5 else 3.0, quaternion=(0.0,) * 4)
    bag = messages.write(tmp_path / "b")
    assert [result(bag, "/pose", task)[0] for task in ("G[0,3] x > 1", "F x < 1")] == [2, None]


def test_a_stream_that_covers_a_part_of_the_recording_says_so(tmp_path):
    messages = drive()
    for t in TIMES[30:60]:
        messages.pose(t, topic="/brief")
    _, notes = result(messages.write(tmp_path / "b"), "/brief", "always x < 1")
    assert "starts late, 3.00 s into" in notes and "ends 4.05 s before the recording" in notes


def test_an_open_window_does_not_end_where_a_clock_fails(tmp_path):
    messages = Messages()
    for t in TIMES:
        messages.pose(t % 6, t, received=t)
    assert result(messages.write(tmp_path / "b"), "/pose", "always x < 8")[0] is None


def test_stamps_in_milliseconds_are_remarked_on(tmp_path):
    messages = Messages()
    for t in TIMES:
        messages.pose(1000 * t, t, received=t)
    assert "taken for seconds" in result(messages.write(tmp_path / "b"), "/pose", "x < 1")[1]


def twists(messages, t):
    linear, angular = (
        messages.new("Vector3", 3.0, 0.0, 4.0),
        messages.new("Vector3", 0.0, 0.0, -1.0),
    )
    twist = messages.new("Twist", linear, angular)
    messages.add("/bare", twist, t)
    messages.add("/stamped", messages.new("TwistStamped", messages.header(t), twist), t)
    messages.add("/accel", messages.new("Accel", linear, angular), t)


def test_a_twist_has_its_own_rates_and_no_pose(tmp_path):
    messages = Messages()
    for t in TIMES:
        twists(messages, t)
    bag = messages.write(tmp_path / "b")
    for topic in ("/bare", "/stamped"):
        assert [result(bag, topic, f"G {rate} < 0")[0] for rate in ("speed", "turn_rate")] == [
            -5,
            1,
        ]
    for topic, name in (
        ("/bare", "x"),
        ("/stamped", "theta"),
        ("/bare", "norm(p)"),
        ("/accel", "speed"),
    ):
        with pytest.raises(FormulaError, match="not a known state"):
            read_stream(bag, topic, f"{name} < 9")


def of_own_type(path, definition, values):
    """Return a bag with `values(messages, t)` after a header on /own."""
    messages = Messages()
    messages.store.register(get_types_from_msg(f"std_msgs/Header header\n{definition}", "a/msg/B"))
    for t in TIMES:
        messages.add("/own", messages.new("a/B", messages.header(t), *values(messages, t)), t)
    return messages.write(path / "b")


@pytest.mark.parametrize("rest", ["", "and norm(p) < 99", "and z < 99"])
def test_speed_does_not_depend_on_what_else_is_read(tmp_path, rest):
    bag = of_own_type(tmp_path, "float64 x\nfloat64 y\nfloat64 z", lambda _, t: (3 * t, 0, 4 * t))
    assert result(bag, "/own", f"always (speed < 6 {rest})")[0] == pytest.approx(1)


def test_a_field_goes_before_a_part_of_the_pose(tmp_path):
    bag = of_own_type(
        tmp_path,
        "geometry_msgs/Point position\nfloat64 z",
        lambda messages, t: (messages.new("Point", t, 0.0, 1.0), 5 * t),
    )
    robustness, notes = result(bag, "/own", "always z < 2")
    assert robustness == -48 and "own field of that name" in notes
    assert result(bag, "/own", "always (speed < 2 and z < 99)")[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("ranges", "task", "margin"),
    [
        ([0, 2, 0.0625], "min(ranges) > 1", 1),
        ([0, 2, -math.inf], "min(ranges) > 0", -1e30),
        ([0, 0], "max(ranges) < 1", None),
        ([0, 2], "ranges[0] < 1", None),
    ],
)
def test_a_scan_has_no_readings_below_its_least_range(tmp_path, ranges, task, margin):
    values = 0.125, np.array(ranges, np.float32)
    bag = of_own_type(tmp_path, "float32 range_min\nfloat32[] ranges", lambda *_: values)
    robustness, notes = result(bag, "/own", f"always {task}")
    assert robustness == margin and "below `range_min`" in notes


def test_an_index_whose_name_changes_is_remarked_on(tmp_path):
    bag = of_own_type(
        tmp_path,
        "string[] name\nfloat64[] velocity",
        lambda _, t: (["a", "b", "c"] if t < 5 else ["b", "a", "c"], np.zeros(3)),
    )
    notes = [result(bag, "/own", f"G velocity[{index}] < 1")[1] for index in (0, 2)]
    assert ["order of names changes" in each for each in notes] == [True, False]


def test_fields_are_not_moved_to_another_frame(tmp_path):
    messages = drive(frame="odom")
    messages.transform(0, "map", "odom", (5, 0, 0), topic="/tf_static")
    bag = messages.write(tmp_path / "b")
    recording = read_stream(bag, "/pose", "pose.position.x < 2 and y < 9", within="map")
    assert recording.basis.frame == "map (fields in odom)"
    with pytest.raises(BagError, match="no pose is read"):
        read_stream(bag, "/pose", "pose.position.x < 2", within="map")


@pytest.mark.parametrize(("stamps", "at"), [((0.45, 1.45, 2.45), 0), ((0, 4, 8), 9.5)])
def test_a_slow_topic_erases_nothing_at_either_end(tmp_path, stamps, at):
    messages = with_status()
    for t in TIMES[max(at, 3) >= TIMES]:
        messages.pose(t, 3.0 * (t == at))
    for t in stamps:
        messages.add("/status", status(messages, t), t)
    agents = {"a": {"pose": {"topic": "/pose"}, "task": "always x <= 1"}}
    agents["b"] = {"pose": {"topic": "/status"}, "task": "always armed"}
    bag = messages.write(tmp_path / "b")
    outcome = judge(read_recording(bag, scenario_from_dict({"agents": agents})))
    assert [agent.verdict for agent in outcome.agents.values()] == ["violated", "satisfied"]
    notes = " ".join(outcome.notes)
    assert f"recording, at {max(at, 3)} s" in notes and "taken to hold" in notes


@pytest.mark.parametrize("lost", [1, 2, 30])
def test_samples_lost_to_a_clock_jump_leave_an_open_window_undecided(tmp_path, lost):
    messages = Messages()
    for t in TIMES:
        messages.pose(t, received=t)
    for t in TIMES[:lost]:
        messages.pose(t + 1, 9.0, received=10)
    assert result(messages.write(tmp_path / "b"), "/pose", "always x < 8")[0] is None
