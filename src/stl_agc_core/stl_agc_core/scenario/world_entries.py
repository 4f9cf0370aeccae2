"""The entries that describe what agents meet: `faults` and `safety`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from stl_agc_core.formula.tokens import suggestion
from stl_agc_core.geometry.shapes import Arena, Shape
from stl_agc_core.models import WheeledModel
from stl_agc_core.scenario.floor_entries import read_obstacles, read_safety_map
from stl_agc_core.scenario.model_entries import read_range, read_state
from stl_agc_core.scenario.spec import Agent, Fault, Safety
from stl_agc_core.scenario.tree import Items, Table

_FAULT_KEYS = {
    "by": {
        "push": "Add how far it moves each state.",
        "marker_offset": "Add [forward, left, yaw].",
    },
    "motors": {
        **dict.fromkeys(("dead_motor", "wrong_sign", "wrong_gain"), ""),
        "wrong_order": "Add the motor that each input reaches, as in `[1, 0, 2]`.",
    },
    "gain": {"wrong_gain": "Add it, as in `gain: 70 %`."},
    "delay": {"late_pose": "Add it, as in `delay: 200 ms`."},
}
"""For each key the faults that have it, with a remedy where they need it."""


def read_fault(entry: Table, agents: Mapping[str, Agent]) -> Fault:
    """Return one scripted fault."""
    kind, name = entry["type"], entry["agent"]
    if name not in agents:
        cause = f"the fault names the unknown agent `{name}`"
        raise entry.error("agent", cause, suggestion(name, agents))
    model = agents[name].model
    for key, owners in _FAULT_KEYS.items():
        if key in entry and kind not in owners:
            cause = f"`{key}` is a key of a {' or '.join(owners)} fault, but this one's type is"
            raise entry.error(key, f"{cause} {kind}", "Remove it.")
        if key not in entry and (remedy := owners.get(kind)):
            raise entry.error(None, f"the {kind} has no `{key}`", remedy)
    if kind in ("marker_offset", "y_up") and not isinstance(model, WheeledModel):
        raise entry.error("type", f"{name} is not a robot, so it has no {kind}", "Remove it.")
    by: tuple[float, ...] = ()
    if "by" in entry:
        shift: Items = entry["by"]
        if isinstance(model, WheeledModel) and len(shift) == 2:
            shift.add("0", shift.line)
        by = read_state(shift, model, "by")
    motors = tuple(dict.fromkeys(entry.get("motors", ())))
    if any(motor >= len(model.inputs) for motor in motors):
        remedy = f"Its motors are counted from 0 to {len(model.inputs) - 1}."
        raise entry.error("motors", f"{name} has no motor {max(motors)}", remedy)
    if kind == "wrong_order" and not len(motors) == len(entry["motors"]) == len(model.inputs):
        remedy = f"Name each of 0 to {len(model.inputs) - 1} once."
        raise entry.error("motors", f"`motors` is no order of {name}'s motors", remedy)
    sizes = {key: entry[key] for key in ("gain", "delay") if key in entry}
    return Fault(kind, name, entry["at"], entry.get("duration"), by, motors, **sizes)


def read_safety(entry: Table, regions: Mapping[str, Shape], folder: Path) -> Safety:
    """Return what the safety filter keeps. A map's path counts from the folder."""
    fields = dict(entry)
    fields["obstacles"] = read_obstacles(entry, regions)
    fields["map"] = read_safety_map(entry, folder)
    if "arena" in entry:
        fields["arena"] = Arena(*(read_range(entry["arena"][k], f"arena.{k}") for k in "xy"))
    return Safety(**fields)
