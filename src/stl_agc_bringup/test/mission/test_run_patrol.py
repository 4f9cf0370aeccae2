"""A patrol with the safety filter as real nodes, and `stl-agc task` while it goes on."""

import signal

import pytest
from live_commands import STL_AGC, Live, saved, summary_of

pytestmark = pytest.mark.ros


def patrol(there, back):
    def visit(window, x):
        return f"F{window} (norm(p - [{x}, 0]) <= 0.1)"

    return {"start": [back, 0, 0], "task": f"{visit('[0,12]', there)} and {visit('[13,25]', back)}"}


def test_two_robots_patrol_past_each_other_and_a_third_takes_tasks(tmp_path, ros_domain):
    mission = {
        "version": 1,
        "rate": 20,
        "duration": 2000,
        "defaults": {"model": {"type": "omni", "body_radius": 0.1, "max_wheel_speed": 25}},
        "safety": {"separation": 0.3, "obstacles": [{"center": [0.4, 0.05], "radius": 0.05}]},
        "agents": {
            "east": patrol(1, -1),
            "west": patrol(-1, 1),
            "spare": {"start": [0, 2, 0], "task": "G[0,1] (norm(p - [0, 2]) <= 0.1)"},
        },
    }
    file = saved(tmp_path, mission)
    with Live(tmp_path, *STL_AGC, "run", file, "--speed", 8, "--out", "out") as run:

        def task(formula):
            return Live(tmp_path, *STL_AGC, "task", "spare", formula, "--timeout", 60)

        run.says("of 2000 s")
        with task("F[0,1] (x >= 50)") as refused:
            refused.ends(2)
        with task("G[900,901] (norm(p - [0, 3]) <= 0.1)") as cancelled:
            cancelled.says("to go")
            cancelled.process.send_signal(signal.SIGINT)
            cancelled.ends(130)
        with task("G[25,26] (norm(p - [1, 2]) <= 0.1 and y >= east.y)") as taken:
            taken.ends(0)
        run.process.terminate()
        run.ends(2)
    assert "spare refused the task" in refused.output
    assert "The task is cancelled" in cancelled.output
    summary = summary_of(tmp_path / "out")
    assert {agent["verdict"] for agent in summary["agents"].values()} == {"satisfied"}
    assert summary["least_separation"] >= 0.3
    assert "norm(p - [1, 2])" in str(summary["agents"]["spare"])
