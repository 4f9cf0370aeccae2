"""CSV and TUM files, as programs and spreadsheets save them."""

import math

import numpy as np
import pytest

from stl_agc_analysis.bags import list_contents, read_recording, read_stream
from stl_agc_analysis.trajectory import write_trajectory
from stl_agc_core.errors import BagError
from stl_agc_core.judging.judge import judge
from stl_agc_core.judging.recording import AgentRecord, Recording
from stl_agc_core.monitor.trace import Trace
from stl_agc_core.scenario.loader import scenario_from_dict

PLAIN = "time,x,y\n0,0.5,0\n0.5,1.25,0\n1,1.5,0\n"
ROWS = (("0.0", 0.5), ("0.5", 1.25), ("1.0", 1.5))


def table(header, row):
    return "\n".join([header, *(row.format(t=t, x=x, ms=int(float(t) * 1000)) for t, x in ROWS)])


def judged(tmp_path, text, task="G[0,1] x <= 2", **options):
    file = tmp_path / "log.csv"
    file.write_bytes(text if isinstance(text, bytes) else text.encode())
    outcome = judge(read_stream(file, None, task, **options))
    return next(iter(outcome.agents.values())).task, " ".join(outcome.notes)


FORMS = {
    "mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "German": "Zeit (s);x;Wärme [°C]\n0;0,5;1.000,5\n0,5;1,25;2\n1;1,5;3\n;;\n".encode("cp1252"),
    "title": "Run 3, time trial\n\n" + PLAIN + "\nTotal,3.25,0\n",
    "units": table("Time, X, Y\ns, m, m", "{t}, {x}, 0"),
    "units twice": table("t,x [m],y\ns,m,m", "{t},{x},0"),
    "a rare unit": table("t,x,load\nms,m,kPa", "{ms},{x},0"),
    "index": table(",t,x", '7,"{t}","{x}"'),
    "newest first": "t,x\n1,1.5\n0.5,1.25\n0,0.5\n",
    "milliseconds": table("time_ms,x", "{ms},{x}"),
    "centimetres": "t,x [cm],y [cm]\n0,50,0\n0.5,125,0\n1,150,0\n",
    "dates": table("when,x", "2024-02-29T23:59:0{t}+01:00,{x}"),
    "month names": table("when,x", '"Mar 5, 2024 2:00:0{t} PM",{x}'),
    "date and time": table("Date;Time;x", "01/02/2024;12:00:0{t};{x}"),
    "TUM": table("# ground truth\n# file: 'a.bag'", "130503110{t} {x} 0 0 0 0 0 1"),
    "rostopic": table("%time,field.pose.position.x,field.pose.position.y", "{ms}000000,{x},0"),
    "EuRoC": table("#timestamp, p_RS_R_x [m], p_RS_R_y [m]", "140363658{ms:04}555392,{x},0"),
    "two columns": "sec,nanosec,x\n5,0,0.5\n5,500000000,1.25\n6,0,1.5\n",
    "merged": "__time,x,/v\n0,0.5,\n0.2,,1\n0.5,1.25,\n0.7,,1\n1,1.5,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    task, _ = judged(tmp_path, FORMS[form])
    assert (task.robustness, task.time) == (0.5, 1)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (PLAIN.replace("1.25", ""), "unknown from 0.50 s"),
        (PLAIN.replace("1.25", "N/A"), "unknown from 0.50 s"),
        (PLAIN.replace("0.5,1.25", "0.25,1,0\n?,9"), "first line 4"),
        (table("time,x", "{ms},{x}"), "read as seconds, which it may not be"),
    ],
)
def test_what_is_doubtful_is_undecided(tmp_path, text, note):
    task, notes = judged(tmp_path, text)
    assert task.verdict == "undecided" and note in notes


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (PLAIN.replace("0,0.5,0", "#N/A,9,0"), "line 2 has the first sample"),
        ("a,x\n0,1\n", "no column holds times"),
        ("0,1,2\n1,1,2\n", "no header"),
        ("Dear reader,\nhello\n", "no table"),
        ("t,x,x\n0,1,2\n", "2 columns are called `x`"),
        (PLAIN.replace("1.25", "1.2.5"), "line 3 has '1.2.5' under `x`"),
        (PLAIN.replace("1.25", "1,25"), "line 3 has 4 cells"),
        ('t,x\n0,"1,250"\n1,2\n', "decimals or thousands"),
        ("t,x\n01/02/2024 23:59:59,1\n02/02/2024 00:00:00,1\n", "day or its month"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, text, complaint):
    with pytest.raises(BagError, match=complaint):
        judged(tmp_path, text)


def test_merged_streams_hold_between_their_own_rows(tmp_path):
    rows = [f"{k / 10},{k},\n{k / 10 + 0.05},,{k + 0.5}\n" for k in range(20)]
    text = "__time,/a/x,/b/x\n" + "".join(rows)
    assert judged(tmp_path, text, "always abs(a.x - b.x) <= 2")[0].robustness == 1.5
    silent = text.replace(",,8.5", ",,").replace(",,9.5", ",,")
    assert judged(tmp_path, silent, "always abs(a.x - b.x) <= 9")[0].verdict == "undecided"


def test_any_column_is_a_signal(tmp_path):
    text = "t [s],p,Valve open,min,x,y,yaw [deg]\n0,1,TRUE,3,0,0,170\n60,4,false,3,0,0,-170\n"
    assert judged(tmp_path, text, "always (Valve_open or p > min)")[0].robustness == 0.5
    task, _ = judged(tmp_path, text, "always abs(theta - pi) < 15 deg")
    assert task.robustness == pytest.approx(math.radians(5))
    assert list_contents(tmp_path / "log.csv").topics[0].fields[:3] == ("p", "Valve_open", "min")


def test_our_own_trajectory_gives_the_run_s_verdicts(tmp_path):
    mounted = {"start": [0, 0, 0], "pose": {"anchor": True, "up": "y"}}
    agents = {
        "a": {**mounted, "task": "F[0,4] x > 1"},
        "b": {"start": [0, 0, 0], "task": "G[0,4] y < 1"},
    }
    agents["room"] = {"model": {"type": "room"}, "start": [20], "task": "G[0,4] T > 19"}
    scenario, t = scenario_from_dict({"agents": agents}), np.arange(41) / 10
    paths = {
        "a": np.c_[t + 1, 0 * t, t],
        "b": np.c_[0 * t, t / 2, 0 * t],
        "room": np.c_[20 - t / 8],
    }
    records = {
        n: AgentRecord(Trace(t, scenario.agents[n].model.states, v)) for n, v in paths.items()
    }
    with (tmp_path / "trajectory.csv").open("wb") as file:
        write_trajectory(file, Recording(scenario, records, "simulation"))
    outcome = judge(read_recording(tmp_path / "trajectory.csv", scenario))
    assert [agent.task.robustness for agent in outcome.agents.values()] == [4, -1, 0.5]
    text = (tmp_path / "trajectory.csv").read_text()
    assert judged(tmp_path, text, "always y < 3", body="b")[0].robustness == 1
    assert judged(tmp_path, text, "always norm(a.p - b.p) > 0.25")[0].robustness == 0.75
    with pytest.raises(BagError, match="several bodies: a, b, room"):
        judged(tmp_path, text)
