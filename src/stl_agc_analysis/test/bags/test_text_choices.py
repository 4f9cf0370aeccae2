"""What is chosen in reading a table: its clock, its units, its agents and its streams."""

import math

import pytest

from stl_agc_analysis.bags import list_contents, read_stream
from stl_agc_core.errors import BagError
from stl_agc_core.judging.judge import judge


@pytest.fixture
def judged(tmp_path):
    def run(header, rows, task, **options):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "log.csv").write_text("\n".join(lines))
        recording = read_stream(tmp_path / "log.csv", None, task, **options)
        outcome = judge(recording)
        said = " ".join([str(recording.basis), *outcome.notes])
        return next(iter(outcome.agents.values())).task, said

    return run


@pytest.mark.parametrize("begins", [1, 3, 20])
def test_a_late_column_hides_no_violation(judged, begins):
    rows = [(k / 10, 9 * (k == 0), 12 if k >= begins and k % 2 else "") for k in range(100)]
    assert judged("t,x,batt", rows, "always (x < 1 and batt > 11)")[0].verdict == "violated"
    task, said = judged("t,x,batt", rows, "always (x < 10 and batt > 11)")
    assert task.verdict == ("satisfied" if begins < 20 else "undecided")
    assert ("taken to hold from time zero" in said) == (begins < 20)


@pytest.mark.parametrize("cell", ["nan", ""])
@pytest.mark.parametrize("known", [range(6), range(4, 10)])
def test_a_column_that_lacks_an_end_does_not_shorten_the_table(judged, cell, known):
    rows = [(k, 1 if k in known else cell) for k in range(10)]
    task, said = judged("t,dist", rows, "always dist > 0.5")
    assert task.verdict == "undecided" and "at 9 s" in said


def test_nan_is_never_another_stream_s_row(judged):
    rows = [(k, "nan" if k % 2 else 1) for k in range(11)]
    assert judged("t,dist", rows, "always dist > 0.5")[0].verdict == "undecided"


def test_a_fast_stream_holds_through_a_slow_one_s_rows(judged):
    rows = [(k / 10, k / 50, 0, "") for k in range(50)] + [(k + 0.25, "", "", 12) for k in range(5)]
    task, _ = judged("t,x,y,batt", sorted(rows), "always (0.1 < speed < 0.3 and batt > 11)")
    assert task.robustness == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("header", "times", "named"),
    [
        ("solve_time,sim_time", lambda k: (0.01 + k % 3 / 100, k), "`sim_time` in seconds"),
        ("loop_time,elapsed", lambda k: (0.01 + k / 1000, k), "`elapsed` in seconds"),
        ("Time,header.stamp.secs,header.stamp.nsecs", lambda k: (k, 0, 0), "`Time` in"),
        ("__time,/a/header/stamp", lambda k: (k, "" if k % 2 else k), "`time` in"),
        ("wall_time,sim_time", lambda k: (1.7e9 + k / 10, k), "`wall_time` is a clock too"),
        ("TimeUS", lambda k: (112574307 + k * 10**6,), "`TimeUS` in microseconds"),
        ("timeMs", lambda k: (k * 1000,), "`timeMs` in milliseconds"),
        ("timestamp,timestamp_sample", lambda k: (k * 10**6, 0), "in microseconds"),
        ("timestamp", lambda k: ((500 + k) * 10**9,), "read as nanoseconds, which it may not be"),
        ("time", lambda k: (f"23:59:{58 + k}" if k < 2 else f"00:00:0{k - 2}",), "midnight"),
    ],
)
def test_the_clock_is_found_and_named(judged, header, times, named):
    task, said = judged(f"{header},v", [(*times(k), k) for k in range(10)], "F[0,3] v >= 5")
    assert task.robustness == -2 and named in said


def test_what_is_no_clock_is_refused(judged):
    with pytest.raises(BagError, match="no column holds times"):
        judged("solve_time,v", [(k % 2 / 100, k) for k in range(10)], "always v < 1")
    with pytest.raises(BagError, match="unit is not clear"):
        judged("time,v", [(1700 * 10**9 + k * 10**7, k) for k in range(10)], "always v < 1")


def test_the_rows_after_a_clock_s_reset_are_unknown(judged):
    rows = [(k % 50 / 10, k / 10) for k in range(100)]
    assert judged("t,x", rows, "always x < 6")[0].verdict == "undecided"
    assert judged("t,x", rows, "G[0,4] x < 6")[0].verdict == "satisfied"


UNITS = "t,range [cm],speed (km/h),theta [deg],z [mm],pitch_deg,yaw"
MEASURED = [(k, 25, 18, 90, 1000, 30, 90) for k in range(3)]


@pytest.mark.parametrize(
    ("comparison", "robustness", "note"),
    [
        ("range >= 30 cm", -0.05, "converted from cm to m"),
        (r"range \geq 30\,\mathrm{cm}", -0.05, "converted from cm to m"),
        ("range >= 30", -5, "is in cm, as the file has it"),
        ("range >= z", -0.75, "converted from cm to m"),
        ("speed <= 36 km/h and range > 0", 0.25, "from km/h to m/s"),
        ("theta <= 100 deg", math.radians(10), "from deg to rad"),
        ("z <= 2 m and range < 30", 1, "from mm to m"),
        ("pitch_deg <= 45", 15, "is in deg"),
        ("sin(pitch_deg) <= 1", 0.5, "from deg to rad"),
        ("yaw <= 45 deg", math.pi / 4 - 90, "`yaw` states no unit"),
    ],
)
def test_a_column_s_unit_meets_the_formula_s(judged, comparison, robustness, note):
    task, said = judged(UNITS, MEASURED, f"always ({comparison})")
    assert task.robustness == pytest.approx(robustness) and note in said


def test_a_bare_number_among_converted_columns_is_refused(judged):
    with pytest.raises(BagError, match="bare number in `range >= 30`"):
        judged(UNITS, MEASURED, "always (range >= 30 and speed <= 30 km/h)")


def test_ids_that_overlap_in_time_are_agents(judged):
    rows = [(k / 20, k % 2, k % 2 * 0.3, 0) for k in range(40)]
    with pytest.raises(BagError, match="several bodies: 0, 1"):
        judged("t,id,x,y", rows, "always speed < 1")
    assert judged("t,id,x,y", rows, "always speed < 1", body="1")[0].robustness == 1
    waypoints = [(k / 20, k // 10, 0, 0) for k in range(40)]
    assert judged("t,id,x,y", waypoints, "always id < 4")[0].robustness == 1


MOTIVE = """Format Version,1.23,Rotation Type,Quaternion,Length Units,Millimeters

,Type,Rigid Body,Rigid Body,Rigid Body,Marker,Marker,Marker
,Name,car,car,car,car:M1,car:M1,car:M1
,ID,1,1,1,2,2,2
,,Position,Position,Position,Position,Position,Position
Frame,Time (Seconds),X,Y,Z,X,Y,Z"""
VICON = """Objects
10
,,Global Angle car:car,,,,,
Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ
,,rad,rad,rad,mm,mm,mm"""


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (MOTIVE, lambda k: (k, k / 10, 100 * k, 0, 0, 7, 7, 7)),
        (VICON, lambda k: (k + 1, 0, 0, 0, 0, 100 * k, 0, 0)),
    ],
)
def test_exports_of_motion_capture(judged, header, row):
    task, _ = judged(header, map(row, range(30)), "G[0,1] x <= 3")
    assert task.robustness == pytest.approx(2)


@pytest.mark.parametrize("form", ["field.ranges{}", "ranges_{}", "/ranges/{}"])
def test_numbered_columns_are_an_array(judged, form):
    header, rows = ",".join(["t", *map(form.format, range(3))]), [(0, 1, "nan", 3), (1, 1, 2, 3)]
    for signal, value in {
        "min(ranges)": 1,
        "max(ranges)": 3,
        "ranges[0]": 1,
        "ranges[-1]": 3,
    }.items():
        assert judged(header, rows, f"always {signal} > 0")[0].robustness == value


def test_a_folder_s_tables_are_named(tmp_path):
    (tmp_path / "trajectory.csv").write_text("t,x\n0,1\n")
    with pytest.raises(BagError, match=r"name the file: .*trajectory\.csv"):
        list_contents(tmp_path)
