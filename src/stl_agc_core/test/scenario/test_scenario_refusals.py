"""A wrong scenario is refused with its file, line, cause and remedy."""

import re

import pytest

from stl_agc_core.errors import ScenarioError, StlAgcError
from stl_agc_core.scenario import limits
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict, scenario_from_text

ROBOTS = """\
agents:
  r1:
    start: [0, 0, 0]
    task: F[0,5] x >= 1
  r2:
    start: [1, 0, 0]
"""
TASK = "    task: F[0,5] x >= 1\n"
CUSTOM = """\
agents:
  a:
    start: [0]
    task: F[0,5] z >= 1
    model:
      type: custom
"""


def assert_refused(text, line, words):
    with pytest.raises(StlAgcError) as caught:
        scenario_from_text(text, "lab.yaml")
    assert re.match(f"lab.yaml:{line}: .*{words}", str(caught.value)), str(caught.value)
    assert caught.value.remedy


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rat: 50", "unknown key `rat`. Did you mean `rate`"),
        ("delay: 0.1", "belongs under `conditions`"),
        ("agents: {}", "`agents` is repeated; it is first given at lab.yaml:1"),
        ("Agents: {}", "`Agents` is repeated"),
        ("version: 2\nnew_key: 1", "version 2.*newer stl-agc"),
        ("rate: .nan", "not finite"),
        ("rate: NaN", "not finite"),
        ("rate: .inf", "not finite"),
        ("rate: 1e999", "past the limit"),
        ("rate: 0", "must be at least"),
        ("safety: {separation: 1e-300}", "must be at least 1e-12"),
        ("rate: 0x10", "not a number"),
        ("rate: 1,5", "decimal point"),
        ("rate: true", "not a number"),
        ("rate: 20 ms", "unit `ms`. Use Hz"),
        ("rate:", "has no value"),
        ("rate: [50]", "must be a single value"),
        ("rate:50", "not valid YAML.*colon"),
        ("seed: 1.5", "whole number"),
        ("duration: 1:30", "in seconds"),
        ("duration: 1e9", "steps, past the limit"),
        ("law: papr", "Did you mean `paper`"),
        ("conditions: {loss: 10}", r"at most 1 \(100 %\)"),
        ("conditions: {delay: 0,06}", "decimals with a point"),
        ("conditions: {delay:0.06}", "space after the colon"),
        ("conditions: {delay: 0.06", "Close each bracket"),
        ("safety: {separation: }", "has no value"),
        ("safety: {obstacles: [{center: [1, 1]}]}", "has no `radius`"),
        ("safety: {obstacles: [{center: [1], radius: 1}]}", "takes 2"),
        ("safety: {arena: {x: [2, 1], y: [0, 1]}}", "leaves no room"),
        ("safety: {stop_together: maybe}", "`true` or `false`"),
        ("faults: [{type: push, agent: r1, at: 1}]", "no `by`"),
        ("faults: [{type: lost_pose, agent: r11, at: 1}]", "Did you mean `r1`"),
        ("faults: [{type: lost_pose, agent: r1, at: 1, by: [1, 1]}]", "key of a push"),
        ("faults: [{type: dead_motor, agent: r1, at: 1, motors: [3]}]", "from 0 to 2"),
        ("monitors: {m: x > 1}", "whose state"),
        ("monitors: {m: F[0,1] r1.x > 1}", "in quotes"),
        ("defaults: {command: {topic: /cmd_vel}}", "r2's command and r1's command share"),
        ("defaults: {pose: {topic: /odom}}", "r2's pose and r1's pose share"),
        ("groups: {g: {count: 1000000, members: [{}]}}", "at most 50,000"),
        ("groups: {g: {count: 50000, members: [{}]}}", "50,002 agents, past the limit"),
        ("groups: {g: {count: 2, members: [{task: x > $(j)}]}}", "`j`"),
        ("groups: {g: {count: 2, members: [{task: x > $(i}]}}", "not closed"),
        ("groups: {g: {count: 2, members: [{coupling: $(1 / row)}]}}", "not finite"),
        ("groups: {g: {count: 2, members: [{tsak: x > 1}]}}", "Did you mean `task`"),
        ("rate: !!python/object/apply:builtins.int [5]", "no tags"),
        ("rate: *speed", "no complete anchor"),
        ("rate: &a [*a]", "no complete anchor"),
        ("--- {rate: 5}", "second YAML document"),
        ("rate: 5\0", "U\\+0000"),
        ("\trate: 5", "tab"),
        ("  2nd: {}", "as ROS requires"),
        ("  my-robot: {}", "as ROS requires"),
        ("  röbot: {}", "as ROS requires"),
        ("  neighbor: {}", "another name"),
        ("  r1: {}", "`r1` is repeated"),
        ("  r3: {}", "no `task`"),
        ("  r3: {start: [0, 0]}", r"2 entries.*\[x, y, theta\]"),
        ("  r3: {start: [0, 5 deg, 0]}", "unit `deg`. Use m"),
        ("  r3: {start: [0, null, 0]}", "has no value"),
        ("  r3: {pose: {anchor: true}, task: x > 1}", "Add `start`"),
        ("    neighbours: [r1]", "Did you mean `neighbors`"),
        ("    neighbors: [r11]", "unknown neighbour `r11`. Did you mean `r1`"),
        ("    neighbors: [r2]", "lists itself"),
        ("    neighbors: [r1, r1]", "twice"),
        ("    model: omni", "must be a mapping.*`type: "),
        ("    model: {alpha: 1}", "key of the room model"),
        ("    model: {wheels: 2}", "at least 3"),
        ("    model: {min_speed: 1, max_speed: 0.5}", "not below `max_speed`"),
        ("    pose: {type: State}", "cannot use State"),
        ("    pose: {topic: /mocap/2/pose}", "ROS topic"),
        ("    command: {topic: /r1/cmd_vel}", "share the topic /r1/cmd_vel"),
        ("    command: {wheel_signs: [1, 1, 1]}", "WheelSpeeds"),
        ("    command: {type: WheelSpeeds, wheel_signs: [1, 1]}", "2 wheel signs for 3"),
        ("    command: {type: WheelSpeeds, wheel_signs: [1, 1, 0]}", "1 or -1"),
    ],
)
def test_one_wrong_line(line, words):
    assert_refused(f"{ROBOTS}{TASK}{line}\n", 8, words)


@pytest.mark.parametrize(
    "task",
    [
        "!(x > 1)",
        "! (x > 1)",
        "!F[0,5] x > 1",
        "F[0: 5] (x > 1)",
        "|x - 1| <= 2",
        "[x > 1] & y > 1",
    ],
)
def test_a_task_that_yaml_would_misread_is_shown_in_quotes(task):
    assert_refused(f"{ROBOTS}    task: {task}  # remark\n", 7, re.escape(f'task: "{task}"') + "$")


def test_a_formulas_error_has_the_tasks_line():
    assert_refused(f"{ROBOTS}    task: F[5,1] x > 1\n", 7, "reversed")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["g: [[1]]", "states: [z, z]"], "`z` twice"),
        (["g: [[1]]", "states: [and]"], "word of the formula language"),
        (["g: [[1]]", "states: [u1]"], "trajectory.csv"),
        (["g: [[1]]", "states: [z]", "parameters: {z: 1}"], "`z` twice"),
        (["g: [[1]]", "states: [z]", "f: [1, 2]"], "2 entries, but the model has 1"),
        (["g: [[1]]", "states: [z]", "f: [-k * z]"], "`k`"),
        (["g: [[1]]", "states: [z]", "f: [__import__('os')]"], ""),
        (["g: [[1]]", "states: [z]", "h: [b.z]"], "not among the agent's neighbours"),
        (["g: [[1]]", "states: [z]", "input_limits: [[0, 1], [0, 1]]"], "has 1 inputs"),
        (["g: [[1]]", "states: [z]", "input_limits: [[1, 0]]"], "no room"),
        (["states: [z, w]", "g: [[1, 0], [1]]"], "one entry per input"),
        (["states: [z]", "g: [1]"], "must be a list"),
    ],
)
def test_a_wrong_custom_model(lines, words):
    assert_refused(CUSTOM + "".join(f"      {line}\n" for line in lines), 6 + len(lines), words)


@pytest.mark.parametrize("text", ["", "# nothing\n", "- a\n", "words", "agents:\n"])
def test_a_file_that_is_no_scenario(text):
    assert_refused(text, 1, "(no agents|must be a mapping)")


def test_limits_stop_what_would_grow_without_bound():
    doubling = "".join(f", &a{n + 1} [*a{n}, *a{n}]" for n in range(30))
    assert_refused(f"x: [&a0 [1]{doubling}]", 1, "aliases written out")
    chain = "".join(f", &a{n + 1} [*a{n}]" for n in range(2000))
    assert_refused(f"x: [&a0 [1]{chain}]", 1, "nest deeper")
    assert_refused("x: " + "[" * 100_000, 1, "nest deeper")
    assert_refused(f"x: [&a {'a' * 100_000}{', *a' * 200}]", 1, "aliases written out")
    many = ", ".join(f"g_{n}" for n in range(1, 200))
    assert_refused(
        f"groups: {{g: {{count: 9999, members: [{{neighbors: [{many}]}}]}}}}", 1, "limit"
    )
    group = "groups: {g: {count: 6000, members: [{}]}}"
    assert_refused(f"defaults: {{neighbors: [{many}]}}\n{group}", 1, "neighbours in all")
    assert_refused(f"agents: {dict.fromkeys(range(limits.AGENTS + 1), 0)}", 1, "50,000 agents")
    endless = {}
    endless["agents"] = endless
    with pytest.raises(ScenarioError, match="nest deeper"):
        scenario_from_dict(endless)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"#" * (limits.FILE_BYTES + 1), ": .*larger than the limit"),
        (b"rate: 5\nname: caf\xe9\n", ":2: byte 0xE9 is not UTF-8"),
        ("rate: 5".encode("utf-16")[:-1], ": .*damaged"),
        (b"\x89MCAP0\r\n", ":1: .*plain text"),
    ],
    ids=["large", "code page", "cut", "binary"],
)
def test_a_file_that_cannot_be_read(tmp_path, content, words):
    (tmp_path / "lab.yaml").write_bytes(content)
    with pytest.raises(ScenarioError, match=f"lab.yaml{words}"):
        load_scenario(tmp_path / "lab.yaml")


def test_a_name_is_a_file_first_and_then_a_shipped_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "five_robots").mkdir()
    (tmp_path / "rooms_ring").write_text(ROBOTS + TASK)
    (tmp_path / "lab.yaml").touch()
    assert len(load_scenario("five_robots").agents) == 5
    assert list(load_scenario("rooms_ring").agents) == ["r1", "r2"]
    hints = {"five_robot": "`five_robots`", "lab": "`lab.yaml`", ".": "folder", "x" * 999: "path"}
    for name, words in hints.items():
        with pytest.raises(ScenarioError, match=words):
            load_scenario(name)


def test_a_group_that_divides_by_zero_is_refused():
    member = "{start: [$(1 / (n - 1)), 0, 0], task: x >= 0}"
    assert_refused(f"groups: {{r: {{count: 1, members: [{member}]}}}}", 1, "not finite")
