"""The format itself: version 1 stays readable, and schema, loader and dataclasses agree."""

import dataclasses
import json
import math
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from stl_agc_core.errors import StlAgcError
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import PLANAR_POSE, State, states_in
from stl_agc_core.geometry.shapes import Arena, Disc
from stl_agc_core.models import OmniModel, RoomModel
from stl_agc_core.scenario import limits, spec
from stl_agc_core.scenario.catalog import describe, shipped_scenarios
from stl_agc_core.scenario.loader import load_scenario, scenario_from_dict
from stl_agc_core.scenario.schema import SCHEMA_FILE, schema
from stl_agc_core.scenario.units import read_number

FROZEN = Path(__file__).parents[1] / "data/version_1.yaml"
ADDED = FROZEN.with_name("added_keys.yaml")
VALIDATOR = Draft202012Validator(json.loads(SCHEMA_FILE.read_bytes()))


def rules(rule):
    yield rule
    inner = [rule.get(key) for key in ("items", "additionalProperties", "propertyNames")]
    for child in [*inner, *rule.get("properties", {}).values()]:
        if isinstance(child, dict):
            yield from rules(child)


def entries(data):
    """Yield (container, key) for everything below the data."""
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from entries(data[key])


def frozen_data():
    return yaml.safe_load(FROZEN.read_bytes())


def test_version_1_reads_as_it_always_did():
    scenario = load_scenario(FROZEN)
    assert (scenario.name, scenario.law, scenario.seed) == ("every key", "paper", 7)
    assert (scenario.rate, scenario.duration) == (25, 90)
    assert (scenario.record_rate, scenario.max_gap) == (5, 0.5)
    assert list(scenario.agents) == ["scout_1", "scout_2", "scout_3", "rover", "office", "cart"]
    assert scenario.conditions == spec.Conditions(0.06, 0.05, 0.002, 0.01, 0.03, 0.1)
    assert scenario.faults == (
        spec.Fault("push", "rover", 5, 0.5, by=(0.5, 0, 0)),
        spec.Fault("dead_motor", "scout_2", 10, motors=(0, 3)),
        spec.Fault("lost_pose", "office", 20, 2),
    )
    disc, arena = Disc((1, 0.5), 0.2), Arena((-1, 5), (-2, 6))
    assert scenario.safety == spec.Safety(0.45, (disc,), arena, stop_together=True)
    assert scenario.monitors["apart"].text == "G[0,60] (norm(rover.p - scout_1.p) >= 0.4)"

    rover, office, cart, scout = map(scenario.agents.get, ["rover", "office", "cart", "scout_3"])
    base = OmniModel(
        4,
        0.15,
        math.pi / 4,
        wheel_radius=0.05,
        max_wheel_speed=12,
        max_speed=0.5,
        max_turn_rate=math.pi / 2,
        max_acceleration=1,
        max_turn_acceleration=3,
        min_speed=0.02,
        min_turn_rate=0.07,
    )
    assert rover.model == dataclasses.replace(base, max_wheel_speed=math.inf)
    assert rover.start == (0.1, 0.6, math.pi / 2)
    assert (rover.neighbors, rover.coupling, rover.host) == (("scout_1",), 0.1, "rover.lab")
    assert rover.funnel == spec.FunnelOverrides(0.08, 0.01, 2, 0.05, 15)
    assert rover.pose == spec.PoseInput("/tf", "PoseStamped", True, "base", 0.4, 0.5)
    assert rover.command == spec.CommandOutput("wheels/commands", "WheelSpeeds", True, (1, -1) * 2)
    assert (office.model, office.start) == (RoomModel(0.04, 0.007, 0.003, 5, 60, (0, 1)), (19,))
    assert (office.pose.topic, office.pose.type) == ("state", "State")
    assert (office.command.topic, office.command.type) == ("input", "Input")
    assert list(cart.model.drift((4.0, 0.0))) == [-2, 0]
    assert [list(row) for row in cart.model.input_matrix((3.0, 0.0))] == [[1, 0], [0, 11]]
    assert states_in(cart.model.h[1]) == {State("T"), State("T", "neighbor")}
    assert cart.model.input_limits == ((-1, 2), (-math.inf, math.inf))
    assert (cart.neighbors, cart.coupling) == (("office",), 0)
    assert (scout.model, scout.start, scout.neighbors) == (base, (2, 3, 0), ("scout_1",))
    assert scout.task.formula == parse_formula("F[0,30] (x >= 1)", PLANAR_POSE)


def test_the_frozen_files_have_every_key():
    known = {key for rule in rules(schema()) for key in rule.get("properties", ())}
    samples = [frozen_data(), yaml.safe_load(ADDED.read_bytes())]
    assert known - {key for _, key in entries(samples)} == set()


@pytest.mark.parametrize(
    "file", [FROZEN, ADDED, *shipped_scenarios().values()], ids=lambda f: f.stem
)
def test_an_editor_accepts_what_the_loader_accepts(file):
    assert load_scenario(file).agents
    VALIDATOR.validate(yaml.safe_load(file.read_bytes()))


def test_the_loader_refuses_what_jsonschema_refuses():
    data, refused = frozen_data(), 0
    for container, key in list(entries(data)):
        if key not in ("task", "apart", "host", "frame", "name"):  # a number is text as well
            kept = container[key]
            for wrong in (-1.5, 1e11, "no way", [[[]]], {"stray": []}):
                container[key] = wrong
                section = {k: v for k, v in data.items() if v is wrong or contains(v, wrong)}
                if not VALIDATOR.is_valid(section):
                    refused += 1
                    with pytest.raises(StlAgcError):
                        scenario_from_dict(data)
            container[key] = kept
    assert refused > 400


def contains(data, value):
    return isinstance(data, dict | list) and any(at[key] is value for at, key in entries(data))


def test_the_schema_uses_only_keywords_that_the_loader_enforces():
    Draft202012Validator.check_schema(VALIDATOR.schema)
    enforced = "type properties additionalProperties propertyNames required items minItems maxItems"
    enforced += " enum pattern minimum exclusiveMinimum maximum x-unit x-unbounded x-model x-later"
    remarks = "$schema $defs title description default patternErrorMessage"
    assert {key for rule in rules(schema()) for key in rule} <= {*f"{enforced} {remarks}".split()}
    group = schema()["properties"]["groups"]["additionalProperties"]
    assert group["properties"]["count"]["maximum"] == limits.AGENTS


def test_keys_and_defaults_are_those_of_the_dataclasses():
    top, agent = schema()["properties"], schema()["$defs"]["agent"]["properties"]
    model = agent["model"]["properties"]
    pairs = [
        (spec.Conditions, top["conditions"]["properties"]),
        (spec.Safety, top["safety"]["properties"]),
        (spec.Fault, top["faults"]["items"]["properties"]),
        (spec.PoseInput, agent["pose"]["properties"]),
        (spec.CommandOutput, agent["command"]["properties"]),
        (spec.FunnelOverrides, agent["funnel"]["properties"]),
        (
            OmniModel,
            {key: rule for key, rule in model.items() if "omni" in rule.get("x-model", ())},
        ),
        (
            RoomModel,
            {key: rule for key, rule in model.items() if "room" in rule.get("x-model", ())},
        ),
    ]
    for kind, keys in pairs:
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
        assert {"within" if key == "in" else key for key in keys} == set(defaults)
        for key, rule in keys.items():
            if "default" in rule:
                stated = rule["default"]
                if "x-unit" in rule:
                    stated = read_number(str(stated), rule["x-unit"], unbounded=True)
                assert stated == defaults[key], key


def test_each_shipped_scenario_can_be_run_and_says_what_it_shows():
    for name, file in shipped_scenarios().items():
        load_scenario(name).require_runnable()
        assert file.read_text(encoding="utf-8").startswith("# ") and describe(file)


def test_the_papers_cases_are_as_printed():
    robots = load_scenario("five_robots")
    assert (robots.law, robots.rate, robots.duration) == ("paper", 100, 70)
    assert {agent.model for agent in robots.agents.values()} == {OmniModel()}
    assert [agent.neighbors[0][-1] for agent in robots.agents.values()] == list("23451")
    rooms = load_scenario("rooms_1000").agents
    assert len(rooms) == 1000 and rooms["room_1"].neighbors == ("room_1000", "room_2")
    assert (rooms["room_999"].start, rooms["room_1000"].start) == ((19,), (25,))
