"""What a release offered stays: items may be added, but none removed, retyped or newly required.

The stored list and the sample summary are frozen. A failure here is mended in the code.
"""

import argparse
import json
from pathlib import Path

import pytest
from live_surface import live_items
from public_surface import (
    WITHOUT_ROS,
    breaks,
    command,
    frozen_bag,
    function,
    summary_fields,
    written_summary,
)

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[3]
STORED = json.loads((HERE / "surface_1.0.0.json").read_text())


def stored(kind):
    items = {name: facts for name, facts in STORED.items() if name.startswith(f"{kind} ")}
    assert items
    return items


def require_kept(before, present):
    if lines := breaks(before, present):
        pytest.fail("\n".join(["This breaks users of the release:", *lines]), pytrace=False)


@pytest.mark.parametrize("kind", WITHOUT_ROS)
def test_the_release_is_kept(kind):
    require_kept(stored(kind), WITHOUT_ROS[kind](ROOT))


@pytest.mark.ros
def test_the_nodes_keep_their_parameters_and_topics(ros_domain):
    require_kept(stored("ros"), live_items(ROOT, awaited=stored("ros node").keys()))


def test_the_frozen_bag_still_gives_the_fields_of_the_frozen_summary():
    frozen = json.loads((HERE / "summary_version_1.json").read_text())
    present = written_summary("analyze", frozen_bag(ROOT))
    require_kept(summary_fields("summary", frozen), summary_fields("summary", present))
    assert present["verdict"] == frozen["verdict"]


def released(a: int, b: str = "") -> int: ...
def extended(a: int | str, b: str = "", c: int = 0, *, d: int = 0) -> int: ...
def shortened(a: int) -> int: ...
def retyped(a: str, b: str = "") -> int: ...
def other_result(a: int, b: str = "") -> str: ...
def no_default(a: int, b: str) -> int: ...
def one_more(a: int, b: str = "", *, c: int) -> int: ...
def reordered(b: str = "", a: int = 0) -> int: ...


@pytest.mark.parametrize(
    ("changed", "lines"),
    [
        (extended, []),
        (shortened, ["f > b: removed"]),
        (retyped, ["f > a: accepts was ['int'], and is ['str']"]),
        (other_result, ["f: returns was ['int'], and is ['str']"]),
        (no_default, ["f > b: required was False, and is True"]),
        (one_more, ["f > c: new, and required"]),
        (reordered, ["f > b: position was 1, and is 0", "f > a: position was 0, and is 1"]),
    ],
)
def test_a_changed_function_is_named(changed, lines):
    assert breaks(function("f", released), function("f", changed)) == lines


@pytest.mark.parametrize(
    ("options", "line"),
    [
        ({"--law": {"choices": ["a", "b", "c"]}, "--new": {}}, None),
        ({}, "go > --law: removed"),
        ({"--law": {"choices": ["a"]}}, "go > --law: choices was ['a', 'b'], and is ['a']"),
        ({"--law": {"action": "store_true"}}, "go > --law: values was 1, and is 0"),
        ({"--law": {"required": True}}, "go > --law: required was False, and is True"),
        ({"--law": {}, "FILE": {}}, "go > FILE: new, and required"),
    ],
)
def test_a_changed_command_is_named(options, line):
    def items(arguments):
        parser = argparse.ArgumentParser()
        for name, settings in arguments.items():
            parser.add_argument(name, **settings)
        return command("go", parser)

    before = items({"--law": {"choices": ["a", "b"]}})
    assert breaks(before, items(options)) == ([line] if line else [])


@pytest.mark.parametrize(
    ("agent", "line"),
    [
        ({"chatter": 2.0, "new": 1}, None),
        ({}, "removed"),
        ({"chatter": "2"}, "json was ['number'], and is ['string']"),
        ({"chatter": None}, "json was ['number'], and is ['null']"),
    ],
)
def test_a_changed_summary_is_named(agent, line):
    before = summary_fields("summary", {"agents": {"a": {"chatter": 1.0}}})
    lines = breaks(before, summary_fields("summary", {"agents": {"b": agent}}))
    assert lines == ([f"summary > agents > * > chatter: {line}"] if line else [])
