"""Read a scenario. Whether its tasks can be enforced is for planning to say."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from stl_agc_core.errors import ScenarioError
from stl_agc_core.formula.limits import MAX_WINDOW
from stl_agc_core.formula.open_ends import ending_at, is_open_ended
from stl_agc_core.formula.syntax import horizon
from stl_agc_core.models.conditions import Conditions
from stl_agc_core.scenario import limits
from stl_agc_core.scenario.agent_entries import read_agents
from stl_agc_core.scenario.catalog import find_scenario
from stl_agc_core.scenario.decoding import read_text, tidy
from stl_agc_core.scenario.floor_entries import read_regions
from stl_agc_core.scenario.map_text import map_to_entry
from stl_agc_core.scenario.schema import conform, schema
from stl_agc_core.scenario.spec import Scenario
from stl_agc_core.scenario.tree import Located, Table
from stl_agc_core.scenario.world_entries import read_fault, read_safety
from stl_agc_core.scenario.yaml_text import read_tree, tree_from_data, write_tree

VERSION = 1
OVERRIDES = ("law", "rate", "seed", "duration", "physics")
_AS_WRITTEN = ("law", "seed", "record_rate", "max_gap", "clock")


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Keep Python from searching a growing fleet for cycles, which takes more than linear time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def load_scenario(source: str | Path, **overrides: Any) -> Scenario:
    """Return the scenario in a file, or the shipped one of that name.

    The keys in `OVERRIDES` override the file's, unless they are None.
    """
    path = find_scenario(source)
    return _from_text(read_text(path), path.stem, str(path), overrides, path.parent)


def scenario_from_text(text: str, name: str = "scenario", **overrides: Any) -> Scenario:
    """Return the scenario in YAML text. A map's path counts from the working directory."""
    return _from_text(text, name, name, overrides, Path())


@_collector_paused()
def scenario_from_dict(
    mapping: Mapping[str, Any], name: str = "scenario", **overrides: Any
) -> Scenario:
    """Return the scenario in a mapping with a scenario file's keys."""
    return _from_tree(tree_from_data(mapping, name), None, name, name, overrides, Path())


def with_overrides(scenario: Scenario, **overrides: Any) -> Scenario:
    """Return the scenario with other values for keys in `OVERRIDES`, in its text too."""
    given = _read_overrides(overrides)
    changes = {key: value for key, value in given.items() if value != getattr(scenario, key)}
    if scenario.open_ended and "duration" in given:
        changes["duration"] = given["duration"]
    if not changes:
        return scenario
    text = _text_with(read_tree(scenario.text, scenario.name) or {}, changes)
    changed = replace(scenario, text=text, **changes)
    changed = changed.lasting(changed.duration) if "duration" in changes else changed
    _check_steps(changed, given)
    return changed


def fitted(scenario: Scenario, duration: float, max_gap: float | None) -> Scenario:
    """Return the scenario as it judges a recording of any length, in its text too."""
    changes = {"duration": duration} | ({"max_gap": min(max_gap, MAX_WINDOW)} if max_gap else {})
    text = _text_with(read_tree(scenario.text, scenario.name) or {}, changes)
    return replace(scenario.lasting(duration), text=text, max_gap=max_gap)


@_collector_paused()
def _from_text(
    text: str, name: str, file: str, overrides: Mapping[str, Any], folder: Path
) -> Scenario:
    text = tidy(text, file)
    return _from_tree(read_tree(text, file), text, name, file, overrides, folder)


def _from_tree(
    tree: Any, text: str | None, name: str, file: str, overrides: Mapping[str, Any], folder: Path
) -> Scenario:
    if isinstance(tree, Table):
        _check_version(tree)
    document = conform(tree, schema(), "", Located(file, 0 if text is None else 1))
    changes = {k: v for k, v in _read_overrides(overrides).items() if v != document.get(k)}
    for key, value in changes.items():
        document.put(key, value, 0)
    regions = read_regions(document)
    agents, monitors = read_agents(document, regions)
    tasks = [*(agent.task for agent in agents.values()), *monitors.values()]
    safety = read_safety(document.section("safety"), regions, folder)
    if safety.map and isinstance(document["safety"]["map"], str):
        tree, text = _with_entry(tree, ("safety", "map"), map_to_entry(safety.map)), None
    formulas = {id(task.formula): task.formula for task in tasks}.values()
    open_ended = any(map(is_open_ended, formulas))
    if changes or text is None:
        text = _text_with(tree, changes)
    scenario = Scenario(
        name=document.get("name", name),
        agents=agents,
        rate=document.get("rate", float(schema()["properties"]["rate"]["default"])),
        duration=document.get("duration") or max(horizon(ending_at(f, 0.0)) for f in formulas),
        conditions=Conditions(**document.section("conditions")),
        faults=tuple(read_fault(entry, agents) for entry in document.get("faults", ())),
        safety=safety,
        regions=regions,
        monitors=monitors,
        text=text,
        physics=document.get("physics", False),
        open_ended=open_ended,
        **{key: document[key] for key in _AS_WRITTEN if key in document},
    )
    _check_steps(scenario, document)
    return (
        scenario.lasting(scenario.duration) if open_ended and "duration" in document else scenario
    )


def _text_with(tree: Mapping[str, Any], changes: Mapping[str, Any]) -> str:
    kept = {key: value for key, value in tree.items() if key.strip().lower() not in changes}
    return write_tree({**changes, **kept})


def _with_entry(tree: Mapping[str, Any], path: tuple[str, ...], value: Any) -> dict[str, Any]:
    key = next(written for written in tree if written.strip().lower() == path[0])
    return {**tree, key: _with_entry(tree[key], path[1:], value) if path[1:] else value}


def _check_version(tree: Table) -> None:
    """Refuse a newer file for what it is, rather than for the first key that is new."""
    for key, value in tree.items():
        if key.lower() == "version" and value is not None:
            version = conform(value, {"type": "number"}, "version", tree, key)
            if version > VERSION:
                cause = f"the scenario has version {version:g}, and this release reads {VERSION}"
                raise tree.error(key, cause, "Install a newer stl-agc.")


def _read_overrides(overrides: Mapping[str, Any]) -> Table:
    if unknown := sorted(set(overrides) - set(OVERRIDES)):
        raise ScenarioError(f"`{unknown[0]}` cannot be overridden", f"Use {', '.join(OVERRIDES)}.")
    tree = tree_from_data(overrides, "override")
    table: Table = conform(tree, schema(), "", tree)
    return table


def _check_steps(scenario: Scenario, document: Table) -> None:
    allowed = min(limits.TICKS, limits.AGENT_TICKS // len(scenario.agents))
    if scenario.ticks > allowed:
        raise document.error(
            "duration" if "duration" in document else "rate",
            f"{scenario.duration:g} s at {scenario.rate:g} Hz is {scenario.ticks:,} steps, past "
            f"the limit of {allowed:,} for this many agents",
            "Lower `rate` or `duration`, which by default is the longest task's horizon.",
        )
