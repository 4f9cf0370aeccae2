"""The manual's examples work, and its reference tables say what the product does."""

import argparse
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

import stl_agc
from stl_agc_bringup.cli import COMMANDS, build_parser
from stl_agc_core.scenario import limits, units
from stl_agc_core.scenario.schema import conform, schema
from stl_agc_core.scenario.yaml_text import read_tree

ROOT = Path(__file__).resolve().parents[3]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(page, *languages):
    """Yield each example's language and text, with as many lines above it as the page has."""
    text = page.read_text(encoding="utf-8")
    for found in FENCED.finditer(text):
        if found[2] in languages:
            body = re.sub(f"(?m)^{found[1]}", "", found[3])
            yield found[2], "\n" * text.count("\n", 0, found.start(3)) + body


def pages_with(*languages):
    pages = [page for page in PAGES if any(blocks(page, *languages))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("yaml")
def test_scenarios_load_and_excerpts_fit_the_schema(page):
    agent = schema()["$defs"]["agent"]
    for _, text in blocks(page, "yaml"):
        tree = read_tree(text, page.name)
        if "ros__parameters" in text:  # another program's configuration
            assert tree
        elif {"agents", "groups"} & set(tree) and re.search("task:|monitors:", text):
            assert stl_agc.scenario_from_text(text, page.name).agents
        else:
            rule = agent if set(tree) <= set(agent["properties"]) else schema()
            assert conform(tree, rule, "", tree)


@pages_with("sh", "bash", "console")
def test_commands_have_the_options_that_examples_give_them(page):
    parser = build_parser()
    for _, text in blocks(page, "sh", "bash", "console"):
        for line in re.findall(r"(?m)^(?:\$ |\w+=\S+ |\./)*stl-agc (.*)", text.replace("\\\n", "")):
            words = shlex.split(line, comments=True)
            end = next((k for k, word in enumerate(words) if word in (">", "|", "&", "&&")), None)
            if words[0] not in ("test", "--help", "--version"):  # ./stl-agc itself has `test`
                assert parser.parse_args(words[:end]).main


def write_bag(path):
    """Write 10 s of a robot that drives along x at 0.1 m/s."""
    store = get_typestore(Stores.ROS2_JAZZY)
    new = {name.rpartition("/")[2]: kind for name, kind in store.types.items() if "/msg/" in name}
    with Writer(path, version=9) as writer:
        kind = "geometry_msgs/msg/PoseStamped"
        connection = writer.add_connection("/mocap/rover/pose", kind, typestore=store)
        for stamp in range(10**9, 11 * 10**9 + 1, 10**8):
            header = new["Header"](new["Time"](*divmod(stamp, 10**9)), "world")
            pose = new["Pose"](new["Point"](stamp / 1e10, 0, 0), new["Quaternion"](0, 0, 0, 1))
            message = new["PoseStamped"](header, pose)
            writer.write(connection, stamp, store.serialize_cdr(message, kind))


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bag(tmp_path / "my_bag")
    names = {}
    for _, text in blocks(page, "python"):
        exec(compile(text, str(page), "exec"), names)  # noqa: S102
    if page.name == "python.md":
        assert names["recorded"].outcome.agents["rover"].task.robustness == pytest.approx(0.3)
        assert np.all(np.diff(names["states"].times) > 0)


def follow_first_mission(folder, wanted):
    """Save the page's files and type its commands. A comment gives any status other than 0."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    typed = 0
    for language, text in blocks(ROOT / "docs/first-mission.md", "yaml", "sh"):
        lines = text.strip().splitlines()
        if language == "yaml":
            (folder / lines[0].removeprefix("# ")).write_text(text, encoding="utf-8")
        for line in filter(wanted, lines if language == "sh" else ()):
            command = [sys.executable, "-m", "stl_agc_bringup", *shlex.split(line, True)[1:]]
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True, check=False
            )
            status = int(line.partition("# exits with")[2] or 0)
            assert done.returncode == status, f"{line}\n{done.stdout}{done.stderr}"
            typed += 1
    return typed


def test_the_first_mission(tmp_path):
    assert follow_first_mission(tmp_path, lambda line: "on_ros" not in line) >= 4
    assert (tmp_path / "first/report.html").is_file()


@pytest.mark.ros
def test_the_first_mission_on_ros(tmp_path, ros_domain):
    assert follow_first_mission(tmp_path, lambda line: "on_ros" in line) >= 2


def reference_rows(rule, prefix=""):
    """Yield the scenario page's row for each key. Shared definitions have tables of their own."""
    for key, inner in rule["properties"].items():
        default = f"`{inner['default']}`".replace("False", "false") if "default" in inner else ""
        choices = ", ".join(f"`{choice}`" for choice in inner.get("enum", ()))
        unit = inner.get("x-unit") or inner.get("items", {}).get("x-unit", "")
        required = "required" if key in rule.get("required", ()) else default
        yield f"| `{prefix}{key}` | {choices or unit} | {required} | {inner['description']} |"
        each = [inner.get("items"), inner.get("additionalProperties")]
        for child, below in [(inner, f"{prefix}{key}."), *((entry, "") for entry in each)]:
            if isinstance(child, dict) and "properties" in child and not is_shared(child):
                yield from reference_rows(child, below)


def is_shared(rule):
    shared = ("agent", "model", "shape")
    return any(rule["properties"] == schema()["$defs"][k]["properties"] for k in shared)


def test_the_scenario_reference_is_the_schema():
    definitions = schema()["$defs"]
    rules = (schema(), definitions["agent"], definitions["model"], definitions["shape"])
    expected = {row for rule in rules for row in reference_rows(rule)}
    tables = re.findall(r"(?m)^\| Key \| Unit.*\n.*\n((?:\|.*\n)+)", text_of("scenario.md"))
    assert set("".join(tables).splitlines()) == expected


def test_the_scenario_page_has_every_limit_unit_and_shipped_scenario():
    page = text_of("scenario.md")
    numbers = (limits.NESTING, limits.VALUES, limits.AGENTS, limits.LINKS, limits.TICKS)
    facts = [f"| {number:,} |" for number in (*numbers, limits.AGENT_TICKS)]
    facts += [f"| {limits.FILE_BYTES // 2**20} MiB |"]
    facts += [f"`{name}`" for name in (*units.UNITS[units.ANY_UNIT], *stl_agc.shipped_scenarios())]
    assert [fact for fact in facts if fact not in page] == []


def options_in(section):
    """Return the options in the first column of a section's tables."""
    return set(re.findall(r"--[a-z][\w-]*", " ".join(re.findall(r"(?m)^\|([^|]*)", section))))


def test_the_command_page_has_every_option_and_no_other():
    sections = dict(re.findall(r"(?ms)^## ([^\n]+)\n(.*?)(?=^## |\Z)", text_of("command.md")))
    shared = options_in(sections["Shared options"])
    choices = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name in COMMANDS:
        real = {flag for action in choices.choices[name]._actions for flag in action.option_strings}
        assert real - shared - {"-h", "--help"} == options_in(sections[name]) - shared, name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = FENCED.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", re.sub("`[^`]*`", "", text)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_python_page_names_the_whole_interface():
    page = text_of("python.md")
    assert [name for name in stl_agc.__all__ if not re.search(rf"`{name}\b", page)] == []
