"""Scenarios as people save and type them give the same result as clean ones."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stl_agc_core.errors import ScenarioError, StlAgcError
from stl_agc_core.formula.parts import agents_in
from stl_agc_core.models import OmniModel, RoomModel
from stl_agc_core.scenario import yaml_text
from stl_agc_core.scenario.loader import (
    load_scenario,
    scenario_from_dict,
    scenario_from_text,
    with_overrides,
)
from stl_agc_core.scenario.units import read_number

CLEAN = """\
# Café
rate: 10
law: paper
defaults:
  model: {type: omni, wheel_radius: 0.02, max_wheel_speed: 15}
agents:
  r1:
    start: [0.07, -0.6, 45 deg]
    neighbors: [r2]
    task: F[0,35] G[30,35] (x <= 1 and y >= 0)
  r2:
    start: [0, 0, 0]
    task: F[0,20] (x >= 1)
    pose: {type: PoseStamped, anchor: true}
"""


def meaning(scenario):
    """Everything but the wording and the places."""
    agents = [{**vars(a), "task": a.task.formula, "place": ""} for a in scenario.agents.values()]
    return {**vars(scenario), "agents": agents, "text": "", "name": ""}


EXPECTED = meaning(scenario_from_text(CLEAN))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_however_it_is_saved(tmp_path, encoding, line_end):
    file = tmp_path / "lab.yaml"
    file.write_bytes(CLEAN.replace(" deg", "°").replace("\n", line_end).encode(encoding))
    scenario = load_scenario(file)
    assert meaning(scenario) == EXPECTED == meaning(scenario_from_text(scenario.text))
    assert (scenario.name, scenario.agents["r2"].task.place) == ("lab", f"{file}:13")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *[("0.02", x) for x in ("2e-2", "2E-2", ".02", "+0.02", "'0.02'", "20 mm", "2cm", "1/50")],
        *[("45 deg", x) for x in ("45°", "45 Degrees", "45deg", "pi/4", "π/4", "45\xa0°")],
        *[("rate: 10", f"rate: {x}") for x in ("010", "10.", "1e1", "1_0", "10 hz", "!!float 10")],
        ("rate", "Rate"),
        ("0.07", "7 cm"),
        ("-0.6", "−0.6"),
        ("paper", "PAPER"),
        ("paper", "“paper”"),
        ("paper", "ｐａｐｅｒ"),
        ("true", "Yes"),
        ("PoseStamped", "geometry_msgs/msg/PoseStamped"),
        ("[r2]", "r2"),
        ("x <= 1 and y >= 0", "x ≤ 1 ∧ y ≥ 0"),
        ("x <= 1 and y >= 0", "r1.x <= 1 AND r1.y >= 0"),
        ("F[0,20] (x >= 1)", ">\n      F[0,20]\n      (x >= 1)"),
        ("F[0,20] (x >= 1)", '"eventually[0: 20] (x >= 1)"'),
        ("  r2:", "\xa0\xa0r2:\u200b"),
        ("agents:", "\t\nconditions:\nfaults:\nduration: null\nagents:"),
        ("# Café", "```yaml\n---"),
        ("pose: {type: PoseStamped, ", "pose: {<<: {type: PoseStamped, anchor: no}, "),
    ],
)
def test_however_it_is_typed(clean, typed):
    assert clean in CLEAN
    assert meaning(scenario_from_text(CLEAN.replace(clean, typed))) == EXPECTED


def test_without_the_c_parser(monkeypatch):
    monkeypatch.setattr(yaml_text, "_LOADER", yaml_text.yaml.BaseLoader)
    monkeypatch.setattr(yaml_text, "_DUMPER", yaml_text.yaml.SafeDumper)
    text = scenario_from_text(CLEAN.replace("rate: 10", "rate: 5"), rate=10).text
    assert meaning(scenario_from_text(text)) == EXPECTED


def test_words_that_yaml_1_1_takes_for_booleans_are_names():
    scenario = scenario_from_text(CLEAN.replace("r1", "on").replace("r2", "no"))
    assert scenario.agents["on"].neighbors == ("no",)


@given(st.floats(-1e12, 1e12))
def test_a_float_reads_back_exactly(value):
    assert read_number(repr(value), "m") == value


def test_units():
    assert read_number("60 rpm", "rad/s") == pytest.approx(math.tau)
    assert read_number("0.1 1/s", "1/s") == read_number("0.1/s", "1/s") == 0.1
    assert read_number("50 cm/s", "m/s") == read_number("0.5 m/s²", "m/s^2") == 0.5
    assert read_number("2 h", "s") == read_number("120 minutes", "s") == 7200


def test_the_duration_is_the_longest_horizon():
    assert scenario_from_text(CLEAN).duration == 70
    assert scenario_from_text(CLEAN + "monitors: {m: 'G[0,80] r1.x < r2.x'}").duration == 80


def test_defaults_merge_key_by_key_within_one_kind_of_model():
    more = "    model: {max_wheel_speed: 5}\n  office: {model: {type: room}, task: T > 1}\n"
    for text in (CLEAN, CLEAN.replace("type: omni, wheel_radius: 0.02", "wheel_radius: 0.02")):
        agents = scenario_from_text(text.replace("0.02", "0.05") + more).agents
        assert agents["r2"].model == OmniModel(wheel_radius=0.05, max_wheel_speed=5)
        assert agents["r1"].model.max_wheel_speed == 15
        assert agents["office"].model == RoomModel()


def test_overrides_reach_the_text():
    changes = {"law": "sampled", "rate": 1e-1, "seed": 3, "duration": 12.5}
    for scenario in (
        scenario_from_text(CLEAN.replace("rate", "RATE"), **changes),
        with_overrides(scenario_from_text(CLEAN), **changes),
    ):
        assert meaning(scenario) == {**EXPECTED, **changes}
        assert meaning(scenario_from_text(scenario.text)) == meaning(scenario)
    assert scenario_from_text(CLEAN, rate=10, law=None).text == CLEAN
    with pytest.raises(ScenarioError, match="override: `rate` is `nan`"):
        scenario_from_text(CLEAN, rate=math.nan)


def test_a_mapping_may_hold_arrays_and_its_text_reads_back():
    robot = {"start": np.array([1e-7, 2, 3]), "task": "!(G[0: 5] x < 1)", "host": "null"}
    scenario = scenario_from_dict({"rate": np.int64(20), "agents": {"r": robot}})
    assert (scenario.agents["r"].start, scenario.agents["r"].host) == ((1e-7, 2, 3), "null")
    assert meaning(scenario_from_text(scenario.text)) == meaning(scenario)


@pytest.mark.parametrize(
    ("topology", "count", "expected"),
    [
        ("ring", 4, ["42", "13", "24", "31"]),
        ("ring", 2, ["2", "1"]),
        ("ring", 1, [""]),
        ("one_way_ring", 3, ["2", "3", "1"]),
        ("line", 3, ["2", "13", "2"]),
        ("grid", 5, ["24", "135", "2", "15", "24"]),
    ],
)
def test_topologies(topology, count, expected):
    group = {"count": count, "topology": topology, "members": [{"task": "x > 0"}]}
    agents = scenario_from_dict({"groups": {"r": group}}).agents.values()
    assert ["".join(name[-1] for name in agent.neighbors) for agent in agents] == expected


def test_members_fill_in_their_arithmetic_and_can_be_refined():
    member = {
        "start": ["$(cos(2 * pi * i / n))", "$(0.1 * i)", "$(90 * i) deg"],
        "task": "x > $(1 - i)^2",
        "pose": {"topic": "/mocap/r$(i)/pose"},
    }
    groups = {"r": {"count": 4, "members": [member]}}
    agents = scenario_from_dict({"groups": groups, "agents": {"r_3": {"coupling": 2}}}).agents
    assert agents["r_3"].start == (0, 0.3, math.radians(270))
    assert (agents["r_3"].task.text, agents["r_3"].pose.topic) == ("x > (-2)^2", "/mocap/r3/pose")
    assert [agent.coupling for agent in agents.values()] == [0, 0, 2, 0]


def test_a_fleet_shares_its_models_and_formulas():
    entry = "    start: [0, 0, 0]\n    model: {wheels: 4}\n    task: F[0,1] x > 1\n"
    text = "agents:\n" + "".join(f"  r{number}:\n{entry}" for number in range(10_000))
    agents = scenario_from_text(text).agents.values()
    assert len(agents) == 10_000
    assert len({(id(agent.model), id(agent.task.formula)) for agent in agents}) == 1


def test_a_scenario_for_a_bag_loads_but_cannot_be_run():
    text = """\
agents:
  a: {pose: {topic: /tf, frame: a}, task: "G[0,5] norm(p - b.p) > 1"}
  b: {pose: {topic: /tf, frame: b}}
monitors:
  left: G[0,9] b.x < 0
"""
    scenario = scenario_from_text(text, "bag")
    assert agents_in(scenario.agents["a"].task.formula) == {None, "b"}
    assert scenario.agents["b"].task.formula == scenario.monitors["left"].formula
    with pytest.raises(ScenarioError, match=r"bag:2: a has no `start`.*\[x, y, theta\]"):
        scenario.require_runnable()
    with pytest.raises(ScenarioError, match="bag:3: b has no `task`"):
        scenario.with_starts({"a": (0, 0, 0), "b": (1, 1, 1)}).require_runnable()


@settings(max_examples=300)
@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text("[]{}:,-?!&*|>'\"#%@$( \n\t0x\0é~"))
def test_a_damaged_file_loads_or_is_refused_with_a_line_and_a_remedy(at, cut, noise):
    try:
        scenario = scenario_from_text(CLEAN[:at] + noise + CLEAN[at + cut :], "lab", seed=1)
    except StlAgcError as error:
        refusal = error
    else:
        assert meaning(scenario_from_text(scenario.text)) == meaning(scenario)
        return
    assert refusal.place.removeprefix("lab:").isdigit() and refusal.remedy


def test_a_name_is_the_same_however_its_accents_are_composed():
    assert scenario_from_text(CLEAN + "name: Cafe\u0301, 2").name == "Café, 2"
