import shutil
import sqlite3
from contextlib import closing, suppress

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_bags import POSE, TYPES, drive
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

from stl_agc_analysis.bags import list_contents, read_stream
from stl_agc_core.errors import BagError
from stl_agc_core.judging.judge import judge

TASK = "G[0,9] (x <= 10)"


def read(path, task=TASK):
    recording = read_stream(path, "/pose", task)
    (record,) = recording.agents.values()
    return record.states, judge(recording)


def assert_true_to_the_drive(states):
    known = np.isfinite(states.values[:, 0])
    t = states.times[known] + states.values[known][0, 0]
    np.testing.assert_allclose(states.values[known, :2], np.column_stack([t, -t / 2]), atol=1e-8)
    return known.sum()


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*.*")}


def chunked_mcap(path, count, compression=CompressionType.ZSTD, **options):
    with path.open("wb") as file:
        writer = Writer(file, chunk_size=600, compression=compression, **options)
        writer.start("ros2")
        channel = writer.register_channel("/pose", "cdr", writer.register_schema(POSE, "", b""))
        for _, _, at, data in drive(count).rows:
            writer.add_message(channel, at, data, at)
        writer.finish()
    return path


LAYOUTS = {
    "sqlite": lambda folder, n: drive(n).write(folder / "b", "SQLITE3") / "b.db3",
    "sqlite, per file": lambda folder, n: (
        drive(n).write(folder / "b", "SQLITE3", "FILE") / "b.db3.zstd"
    ),
    "sqlite, per message": lambda folder, n: (
        drive(n).write(folder / "b", "SQLITE3", "MESSAGE") / "b.db3"
    ),
    "mcap": lambda folder, n: drive(n).write(folder / "b") / "b.mcap",
    "mcap, per file": lambda folder, n: (
        drive(n).write(folder / "b", "MCAP", "FILE") / "b.mcap.zstd"
    ),
    "mcap, zstd": lambda folder, n: chunked_mcap(folder / "b.mcap", n),
    "mcap, lz4": lambda folder, n: chunked_mcap(folder / "b.mcap", n, CompressionType.LZ4),
    "mcap, no chunks": lambda folder, n: chunked_mcap(folder / "b.mcap", n, use_chunking=False),
    "ros1": lambda folder, n: drive(n, ros1=True).write(folder / "b.bag"),
    "ros1, bz2": lambda folder, n: drive(n, ros1=True).write(folder / "b.bag", compression="BZ2"),
    "ros1, lz4": lambda folder, n: drive(n, ros1=True).write(folder / "b.bag", compression="LZ4"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_poses_and_stays_as_it_is(tmp_path, layout):
    file = LAYOUTS[layout](tmp_path, 200)
    before = contents(tmp_path)
    for path in (file, file.parent):
        states, outcome = read(path)
        np.testing.assert_allclose(states.values[:, 2], np.arange(200) / 20, atol=1e-9)
        assert assert_true_to_the_drive(states) == 200
        assert (outcome.verdict, outcome.notes) == ("satisfied", ())
    assert contents(tmp_path) == before
    (file.parent / "metadata.yaml").unlink(missing_ok=True)
    assert len(read(file.parent)[0].times) == 200


@pytest.mark.parametrize("ros1", [False, True])
@pytest.mark.parametrize("kind", TYPES)
def test_every_pose_type(tmp_path, kind, ros1):
    states, _ = read(drive(ros1=ros1, kind=kind).write(tmp_path / "b.bag"))
    assert assert_true_to_the_drive(states) == 200


@pytest.mark.parametrize("share", [0.3, 0.7])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_cut_off_file_gives_what_lies_before_the_cut(tmp_path, layout, share):
    count = 8000 if "per file" in layout else 2000
    file = LAYOUTS[layout](tmp_path, count)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    states, outcome = read(file.parent, f"G[0,{count / 20 - 1}] (x <= 1000)")
    assert 0.4 * share * count < assert_true_to_the_drive(states) < count
    assert outcome.verdict == "undecided" and any("cut off" in note for note in outcome.notes)


def test_rows_are_found_although_the_pages_that_lead_to_them_are_cut_off(tmp_path):
    file = drive(3500, kind="Odometry").write(tmp_path / "b", "SQLITE3") / "b.db3"
    file.write_bytes(file.read_bytes()[: 100 * 4096])
    assert assert_true_to_the_drive(read(file)[0]) > 400


@pytest.mark.parametrize("layout", ["sqlite", "mcap, zstd", "ros1", "ros1, bz2"])
def test_damage_is_unknown_time_and_reading_goes_on_after_it(tmp_path, layout):
    file = LAYOUTS[layout](tmp_path, 2000)
    data = bytearray(file.read_bytes())
    middle, length = len(data) // 3 // 4096 * 4096, 12288 if layout == "sqlite" else 1500
    data[middle : middle + length] = b"\xff" * length
    file.write_bytes(data)
    recording = read_stream(file, "/pose", "G[0,99] (x <= 1000)", max_gap=1000)
    states, outcome = recording.agents["robot"].states, judge(recording)
    assert 1800 < assert_true_to_the_drive(states) < 2000 and states.times[-1] == 99.95
    assert outcome.verdict == "undecided" and "damaged" in outcome.notes[0]


@pytest.mark.parametrize("layout", ["sqlite", "mcap, zstd", "ros1, bz2"])
def test_a_damaged_beginning_does_not_put_off_time_zero(tmp_path, layout):
    file = LAYOUTS[layout](tmp_path, 400)
    data = bytearray(file.read_bytes())
    if layout == "sqlite":
        at = data.rindex(drive(2).rows[1][3]) // 4096 * 4096
    else:
        at = data.index(b"BZh" if "bz2" in layout else b"\x28\xb5\x2f\xfd")
    data[at : at + 12] = bytes(12)
    file.write_bytes(data)
    states, outcome = read(file.parent, "G[0,9] (x >= 0.1)")
    assert outcome.verdict == "undecided" and "taken to begin" in " ".join(outcome.notes)
    assert states.times[-1] == states.values[-1, 0] == 19.95


def test_a_chunk_that_looks_like_another_record_is_missed(tmp_path):
    file = chunked_mcap(tmp_path / "b.mcap", 200)
    data = bytearray(file.read_bytes())
    with file.open("rb") as stream:
        data[make_reader(stream).get_summary().chunk_indexes[5].chunk_start_offset] += 1
    file.write_bytes(data)
    _, outcome = read(file)
    assert outcome.verdict == "undecided" and "damaged" in outcome.notes[0]


@pytest.mark.parametrize("field", [b"op=", b"conn="])
def test_a_ros1_message_with_a_damaged_header_is_missed(tmp_path, field):
    file = LAYOUTS["ros1"](tmp_path, 200)
    data = bytearray(file.read_bytes())
    data[data.rindex(field, 0, data.index(drive(ros1=True).rows[90][3])) + len(field)] = 99
    file.write_bytes(data)
    assert read(file)[1].verdict == "undecided"


@pytest.fixture(scope="module")
def small_files(tmp_path_factory):
    return [make(tmp_path_factory.mktemp("bag"), 60) for make in LAYOUTS.values()]


@settings(max_examples=250)
@given(st.integers(0, 2**32))
def test_no_damage_makes_a_short_trace_a_success_or_ends_in_a_traceback(small_files, seed):
    random = np.random.default_rng(seed)
    file = small_files[random.integers(len(small_files))]
    data = bytearray(file.read_bytes())
    used = np.flatnonzero(np.frombuffer(data, np.uint8))
    for at in random.choice(used, random.integers(0, 12)):
        data[at] = random.choice([0, 255, random.integers(256)])
    damaged = file.with_name("damaged")
    damaged.write_bytes(data[: random.choice([len(data), random.integers(len(data))])])
    with suppress(BagError):
        assert read(damaged, "G[0,4] (x <= 1000)")[1].verdict != "satisfied"


def split(tmp_path, storage):
    whole, messages, names = tmp_path / "whole", drive(240), []
    whole.mkdir()
    for part in range(12):
        folder = messages.write(
            tmp_path / f"b_{part}", storage, rows=slice(20 * part, 20 * part + 20)
        )
        (file,) = folder.glob("b_*")
        names.append(file.rename(whole / file.name).name)
    return whole, names


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_split_bag_is_read_in_order_and_a_missing_part_is_unknown(tmp_path, storage):
    folder, names = split(tmp_path, storage)
    states, outcome = read(folder)
    assert (assert_true_to_the_drive(states), outcome.verdict) == (240, "satisfied")
    information = {"rosbag2_bagfile_information": {"relative_file_paths": names}}
    (folder / "metadata.yaml").write_text(yaml.safe_dump(information))
    (folder / names[3]).unlink()
    outcome = judge(read_stream(folder, "/pose", TASK, max_gap=5))
    assert outcome.verdict == "undecided" and f"{names[3]} is missing" in outcome.notes[0]


def test_a_bag_whose_beginning_cannot_be_dated_is_refused(tmp_path):
    folder, names = split(tmp_path, "MCAP")
    (folder / names[0]).write_bytes(b"")
    with pytest.raises(BagError, match=r"may be lost, and time zero with them.*b_0\.mcap"):
        read(folder)


def test_the_log_of_a_killed_recorder_is_read_and_left_alone(tmp_path):
    file = drive().write(tmp_path / "live", "SQLITE3", rows=slice(100)) / "live.db3"
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        database.executemany(
            "INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)",
            [row[2:] for row in drive().rows[100:]],
        )
        database.commit()
        shutil.copytree(file.parent, tmp_path / "killed", ignore=shutil.ignore_patterns("*.yaml"))
    for folder in (tmp_path / "killed", file.parent):  # the second is closed, and in WAL mode
        before = contents(folder)
        assert assert_true_to_the_drive(read(folder)[0]) == 200
        assert contents(folder) == before


def test_broken_metadata_is_passed_over(tmp_path):
    folder = drive().write(tmp_path / "b", "SQLITE3").rename(tmp_path / "odd ?#% name")
    (folder / "metadata.yaml").write_text("rosbag2_bagfile_information: [")
    _, outcome = read(folder)
    assert outcome.verdict == "satisfied" and "metadata.yaml cannot be read" in outcome.notes[0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("nothing", None, "no such file"),
        ("", None, "holds no bag"),
        ("a.mcap", b"", "empty"),
        ("a.db3", b"hello", "does not begin as a bag"),
    ],
)
def test_what_is_no_bag_is_refused(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(BagError, match=cause):
        list_contents(tmp_path / name)
