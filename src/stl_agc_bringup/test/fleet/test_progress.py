"""What a run shows while it waits and while it goes on."""

import io

import pytest
from rich.console import Console

from stl_agc_bringup.fleet import progress as module
from stl_agc_bringup.fleet.progress import Progress, grouped


def shown(terminal):
    screen = io.StringIO()
    console = Console(file=screen, force_terminal=terminal, width=100, height=12, _environ={})
    return Progress(console), screen


def test_agents_with_one_reason_share_a_line():
    reasons = {**{f"r{n}": "not heard" for n in range(7)}, "x": "no pose", "": "no recorder"}
    assert grouped(reasons) == [
        "r0, r1, r2, r3, r4 and 2 more: not heard",
        "x: no pose",
        "no recorder",
    ]


def test_a_reason_is_said_once_although_its_numbers_change(monkeypatch):
    monkeypatch.setattr(module, "_SETTLE", 0.0)
    progress, screen = shown(terminal=False)
    for age in (1.25, 1.5, 12.0):
        progress.waiting({"r1": f"no pose for {age} s"})
    progress.waiting({"r2": "no pose for 1.0 s \x1b[2J[red]"})
    assert screen.getvalue().splitlines() == [
        "Waiting: r1: no pose for 1.25 s",
        "Waiting: r2: no pose for 1.0 s \\x1b[2J[red]",
    ]


@pytest.mark.ros
def test_the_live_table_of_a_large_fleet_puts_trouble_first():
    from stl_agc_msgs.msg import Status

    fine = Status(state="running", phase="holding", guarantee="holds", verdict="undecided")
    statuses = {f"r{n}": fine for n in range(30)}
    statuses["r28"] = None
    statuses["r29"] = Status(state="stopped", reason="its pose is stale", guarantee="unknown")
    progress, screen = shown(terminal=True)
    progress.running(3.0, 10.0, statuses)
    progress.close()
    text = screen.getvalue()
    assert "28 of 30 in their funnels" in text
    assert text.index("r28") < text.index("r0")
    assert "not heard" in text and "r29: its pose is stale" in text and "26 more agents" in text


@pytest.mark.ros
@pytest.mark.parametrize(
    ("verdict", "last"), [("satisfied", "over, 1 of 1 met"), ("undecided", "over")]
)
def test_the_last_line_does_not_count_from_statuses_that_lag(verdict, last):
    from stl_agc_msgs.msg import Status

    progress, screen = shown(terminal=False)
    for t in (9.5, 10.0):
        progress.running(t, 10.0, {"a": Status(state="running", verdict="undecided")})
    progress.finished(10.0, {"a": Status(state="finished", verdict=verdict)})
    assert screen.getvalue().splitlines()[1:] == [f"10.0 of 10 s: {last}"]


@pytest.mark.ros
@pytest.mark.parametrize("terminal", [False, True])
def test_a_broken_limit_gets_one_line_at_once_and_stays_in_the_tally(terminal):
    from stl_agc_msgs.msg import Status

    breach = "a and b are closer than 0.45 m"
    status = Status(state="running", guarantee="holds", safety="holds", safety_breach=breach)
    progress, screen = shown(terminal)
    for t in (3.0, 3.1):
        progress.running(t, 10.0, {"a": status, "b": status})
    progress.close()
    text = screen.getvalue()
    assert text.count("LIMIT BROKEN") == 1 and f"3.0 s: SAFETY LIMIT BROKEN: {breach}" in text
    assert "met so far; a safety limit was broken" in text
