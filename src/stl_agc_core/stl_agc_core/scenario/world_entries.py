"""The entries that describe what agents meet: `faults` and `safety`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from stl_agc_core.formula.tokens import suggestion
from stl_agc_core.geometry.shapes import Arena, Shape
from stl_agc_core.models import OmniModel
from stl_agc_core.scenario.floor_entries import read_obstacles, read_safety_map
from stl_agc_core.scenario.model_entries import read_range, read_state
from stl_agc_core.scenario.spec import Agent, Fault, Safety
from stl_agc_core.scenario.tree import Items, Table


def read_fault(entry: Table, agents: Mapping[str, Agent]) -> Fault:
    """Return one scripted fault."""
    kind, name = entry["type"], entry["agent"]
    if name not in agents:
        cause = f"the fault names the unknown agent `{name}`"
        raise entry.error("agent", cause, suggestion(name, agents))
    model = agents[name].model
    for key, owner in (("by", "push"), ("motors", "dead_motor")):
        if key in entry and kind != owner:
            cause = f"`{key}` is a key of a {owner} fault, but this one's type is {kind}"
            raise entry.error(key, cause, "Remove it.")
    by: tuple[float, ...] = ()
    if kind == "push":
        if "by" not in entry:
            raise entry.error(None, "the push has no `by`", "Add how far it moves each state.")
        shift: Items = entry["by"]
        if isinstance(model, OmniModel) and len(shift) == 2:
            shift.add("0", shift.line)
        by = read_state(shift, model, "by")
    motors = tuple(dict.fromkeys(entry.get("motors", ())))
    if any(motor >= len(model.inputs) for motor in motors):
        remedy = f"Its motors are counted from 0 to {len(model.inputs) - 1}."
        raise entry.error("motors", f"{name} has no motor {max(motors)}", remedy)
    return Fault(kind, name, entry["at"], entry.get("duration"), by, motors)


def read_safety(entry: Table, regions: Mapping[str, Shape], folder: Path) -> Safety:
    """Return what the safety filter keeps. A map's path counts from the folder."""
    fields = dict(entry)
    fields["obstacles"] = read_obstacles(entry, regions)
    fields["map"] = read_safety_map(entry, folder)
    if "arena" in entry:
        fields["arena"] = Arena(*(read_range(entry["arena"][k], f"arena.{k}") for k in "xy"))
    return Safety(**fields)
