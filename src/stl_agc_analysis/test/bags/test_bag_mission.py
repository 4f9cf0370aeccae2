"""The product's own bags: one kept from the first release, and what the writer lays down."""

from pathlib import Path

import pytest
import yaml
from made_up_bags import EPOCH, POSE, TF, Messages, drive
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader

from stl_agc_analysis.bags import read_recording, read_stream, writer
from stl_agc_analysis.bags.bag import open_bag
from stl_agc_analysis.bags.scan import Topic
from stl_agc_core.errors import BagError
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.outcome import Breach
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict, scenario_from_text

KEPT = Path(__file__).parents[1] / "data" / "bag_version_1"
"""Written by `stl-agc run`, then packed with zstd. It stands for old bags: never remake it."""


def test_a_version_1_bag_gives_the_results_that_its_run_gave():
    recording = read_recording(KEPT)
    outcome = judge(recording)
    assert (outcome.verdict, outcome.first_breach) == ("satisfied", Breach("b", 1.0))
    a, b = outcome.agents.values()
    (assigned,) = a.assigned.values()
    robustness = [each.robustness for each in (a.task, b.task, assigned)]
    assert robustness == pytest.approx([0.07366, 0.07424, 0.07163], abs=1e-5)
    assert (a.peak_input, b.peak_input) == pytest.approx((15.94, 60), abs=0.01)
    assert [event.kind for event in outcome.events] == ["repair", "task_accepted"]
    assert (recording.source, outcome.notes) == ("ros_simulation", ())


def test_another_scenario_judges_the_same_run():
    text = read_recording(KEPT).scenario.text.replace("[0.2, 1]", "[0.4, 1]")
    outcome = judge(read_recording(KEPT, scenario_from_text(text)))
    assert [agent.verdict for agent in outcome.agents.values()] == ["satisfied", "violated"]


def test_an_agent_that_another_scenario_adds_is_undecided():
    agents = {"b": {"task": "G[0,1] (norm(p - c.p) >= 0.1)"}, "c": {"task": "G[0,1] (x <= 9)"}}
    scenario = scenario_from_dict({"agents": agents, "monitors": {"m": "G[0,1] (c.x <= 9)"}})
    outcome = judge(read_recording(KEPT, scenario))
    judged = (outcome.agents["b"], outcome.agents["c"], outcome.monitors["m"])
    assert {each.verdict for each in judged} == {"undecided"}


def test_one_stream_of_it_counts_from_the_missions_start():
    recording = read_recording(KEPT)
    alone = judge(read_stream(KEPT, "/b/odom", recording.scenario.agents["b"].task.text))
    assert next(iter(alone.agents.values())).task == judge(recording).agents["b"].task


def copy(folder, wanted=lambda topic: True, poses=()):
    bag, channels = writer.BagWriter(folder, load_scenario("five_robots"), "ros_simulation"), {}
    with open_bag(KEPT) as kept:
        for topic, received, data in kept.messages(wanted):
            if topic not in channels:
                channels[topic] = bag.add_topic(topic, "", [writer.offered_quality(True, False, 0)])
            bag.write(channels[topic], received, received, data)
    for received, data in poses:
        if "/pose" not in channels:
            channels["/pose"] = bag.add_topic(Topic("/pose", POSE, "cdr"), "", [])
        bag.write(channels["/pose"], received, received, data)
    bag.close()
    return folder


@pytest.mark.parametrize(
    ("first", "epoch"), [(13, 0), (10, 5000)], ids=["begins late", "has another clock"]
)
def test_any_stream_counts_from_the_missions_start(tmp_path, first, epoch):
    """The kept mission starts at 12 s."""
    messages, tenths = Messages(), range(10 * first, 180)
    for tenth in tenths:
        messages.pose(tenth / 10, tenth / 10 - 12, epoch=epoch)
    poses = [(tenth * 10**8, row[3]) for tenth, row in zip(tenths, messages.rows, strict=True)]
    (record,) = read_stream(copy(tmp_path / "bag", poses=poses), "/pose", "x >= 0").agents.values()
    assert record.states.times == pytest.approx(record.states.values[:, 0])


def test_a_robot_that_has_its_pose_only_on_tf(tmp_path):
    """The kept mission, from 12 s to 18 s, as if on hardware."""
    messages = Messages()
    for tenth in range(110, 190):
        messages.transform(tenth / 10 - EPOCH, "odom", "base", (tenth / 10 - 12, 0, 0))
        if not tenth % 10:
            messages.transform(tenth / 10 - EPOCH, "map", "odom", (1 + tenth / 1000, 0, 0))
    bag = writer.BagWriter(tmp_path / "bag", load_scenario("five_robots"), "hardware")
    with open_bag(KEPT) as kept:
        for topic, at, data in kept.messages(lambda topic: topic.name == "/mission"):
            mission = data.replace(b"ros_simulation", b"hardware".ljust(14))
            bag.write(bag.add_topic(topic, "", []), at, at, mission)
    channel = bag.add_topic(Topic("/tf", TF, "cdr"), "", [])
    for row in messages.rows:
        at = round(row[2], -8)
        bag.write(channel, at, at, row[3])
    bag.close()
    agent = {"pose": {"topic": "/tf", "frame": "base", "in": "map"}, "task": "always x <= 8"}
    outcome = judge(read_recording(tmp_path / "bag", scenario_from_dict({"agents": {"a": agent}})))
    assert outcome.agents["a"].task.robustness == pytest.approx(8 - 7.18, abs=0.11)
    assert outcome.basis.frame == "map"


def test_other_readers_decode_every_message_from_the_bags_own_definitions(tmp_path):
    with AnyReader([copy(tmp_path / "bag")]) as reader:
        decoded = [reader.deserialize(data, link.msgtype) for link, _, data in reader.messages()]
        assert len(decoded) == reader.message_count > 400


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(writer, "VERSION", 2)
        copy(tmp_path / "bag")
    with pytest.raises(BagError, match=r"a newer stl-agc wrote this bag.*Upgrade"):
        read_recording(tmp_path / "bag")


def test_a_recording_that_ended_before_the_start_says_so(tmp_path):
    with pytest.raises(BagError, match="no mission had started"):
        read_recording(copy(tmp_path / "bag", lambda topic: topic.name != "/mission"))


def test_an_agent_whose_poses_were_not_recorded_is_undecided(tmp_path):
    bag = copy(tmp_path / "bag", lambda topic: topic.name not in ("/b/odom", "/b/ground_truth"))
    outcome = judge(read_recording(bag))
    assert [agent.verdict for agent in outcome.agents.values()] == ["satisfied", "undecided"]


def test_the_bag_has_each_field_that_rosbag2_reads(tmp_path):
    """The keys and types are those that rosbag2 0.15 (Humble) and 0.26 (Jazzy) decode."""
    bag = writer.BagWriter(tmp_path / "bag", load_scenario("five_robots"), "hardware")
    offers = [writer.offered_quality(True, True, 1)]
    channel = bag.add_topic(Topic("/pose", POSE, "cdr", "definition"), "RIHS01_00", offers)
    rows = drive(3).rows
    for _, _, at, data in rows:
        bag.write(channel, at, at, data)
    bag.close()
    text = (tmp_path / "bag" / "metadata.yaml").read_text()
    information = yaml.safe_load(text)["rosbag2_bagfile_information"]
    extent = {
        "starting_time": {"nanoseconds_since_epoch": rows[0][2]},
        "duration": {"nanoseconds": 100_000_000},
        "message_count": 3,
    }
    topic = {"name": "/pose", "type": POSE, "serialization_format": "cdr"}
    topic |= {"type_description_hash": "RIHS01_00"}
    offered = information["topics_with_message_count"][0]["topic_metadata"].pop(
        "offered_qos_profiles"
    )
    assert yaml.safe_load(offered) == offers
    numbered = ("history", "reliability", "durability", "liveliness")
    assert [offers[0][policy] for policy in numbered] == [1, 1, 1, 1]
    assert [writer.offered_quality(False, False, 0)[policy] for policy in numbered] == [3, 2, 2, 1]
    assert information.pop("ros_distro")
    assert information == {
        "version": 8,
        "storage_identifier": "mcap",
        **extent,
        "topics_with_message_count": [{"topic_metadata": topic, "message_count": 3}],
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": ["bag_0.mcap"],
        "files": [{"path": "bag_0.mcap", **extent}],
        "custom_data": {"stl_agc_version": "1"},
    }
    policies = {"history", "depth", "reliability", "durability", "deadline", "lifespan"}
    policies |= {"liveliness", "liveliness_lease_duration", "avoid_ros_namespace_conventions"}
    assert offers[0].keys() == policies
    with (tmp_path / "bag" / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        summary = reader.get_summary()
        *_, inside = (each for each in reader.iter_metadata() if each.name == "rosbag2")
    assert yaml.safe_load(inside.metadata["serialized_metadata"])["message_count"] == 3
    assert yaml.safe_load(summary.channels[channel].metadata["offered_qos_profiles"]) == offers
    assert (
        summary.schemas[1].encoding == "ros2msg" and summary.chunk_indexes[0].message_index_length
    )


def test_a_recording_is_never_overwritten(tmp_path):
    with pytest.raises(BagError, match="never overwritten"):
        copy(copy(tmp_path / "bag"))
