"""An agent's `model` entry as a model. Agents with equal entries share one object."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from stl_agc_core.errors import FormulaError
from stl_agc_core.formula.parser import parse_expression
from stl_agc_core.formula.syntax import PLANAR_POSE, Expression, Signature, State
from stl_agc_core.formula.tokens import brief
from stl_agc_core.models import (
    CustomModel,
    DiffDriveModel,
    MecanumModel,
    Model,
    OmniModel,
    RoomModel,
    WheeledModel,
)
from stl_agc_core.models.custom import EACH_NEIGHBOR
from stl_agc_core.scenario.schema import conform, schema
from stl_agc_core.scenario.tree import Items, Table
from stl_agc_core.scenario.units import ANY_UNIT

_CSV_COLUMN = re.compile(r"t|agent|u\d+")
_BASES: dict[str, type[WheeledModel]] = {
    "omni": OmniModel,
    "mecanum": MecanumModel,
    "diff_drive": DiffDriveModel,
}
_REQUIRED = {
    "mecanum": ("wheel_radius", "wheel_base", "wheel_separation"),
    "diff_drive": ("wheel_radius", "wheel_separation"),
    "custom": ("states", "g"),
}


def signature_of(entry: Table) -> Signature:
    """Return the names of the model's states, which other agents' entries may use."""
    kind = entry.get("type", "omni")
    rules = schema()["$defs"]["model"]["properties"]
    for key in entry:
        if kind not in (owners := _owners(key)):
            cause = f"`{key}` is a key of the {owners[0]} model, but this model's type is {kind}"
            raise entry.error(key, cause, f"Remove it, or write `type: {owners[0]}`.")
    for key in _REQUIRED.get(kind, ()):
        if key not in entry:
            remedy = f"Add it. {rules[key]['description']}"
            raise entry.error(None, f"the {kind} model has no `{key}`", remedy)
    if kind == "custom":
        return Signature(tuple(entry["states"]))
    return PLANAR_POSE if kind in _BASES else RoomModel().signature


def suits(entry: Table, kind: str) -> bool:
    """Return whether an entry has this `type` or, with none, only keys that the type has."""
    return entry.get("type", kind) == kind and all(kind in _owners(key) for key in entry)


def _owners(key: str) -> list[str]:
    """Return the types of model that have a key."""
    rules = schema()["$defs"]["model"]["properties"]
    return list(rules[key].get("x-model", rules["type"]["enum"]))


def read_state(entries: Items, model: Model, path: str) -> tuple[float, ...]:
    """Return one number per state of the model, each read in that state's unit."""
    if len(entries) != len(model.states):
        raise entries.error(
            None,
            f"`{path}` has {len(entries)} entries, but the model has {len(model.states)} states",
            f"Write [{', '.join(model.states)}], in brackets, with points for decimals.",
        )
    units: tuple[str, ...] = ("°C" if isinstance(model, RoomModel) else ANY_UNIT,) * len(entries)
    if isinstance(model, WheeledModel):
        units = ("m", "m", "rad")
    return tuple(
        conform(entries[k], {"type": "number", "x-unit": unit}, f"{path}[{k}]", entries, k)
        for k, unit in enumerate(units)
    )


def read_range(entries: Items, path: str) -> tuple[float, float]:
    """Return a least and a greatest value."""
    low, high = entries
    if not low < high:
        cause = f"`{path}` runs from {low:g} to {high:g}, which leaves no room"
        raise entries.error(None, cause, "Write [least, greatest].")
    return low, high


class Models:
    """Builds each distinct model once."""

    def __init__(self) -> None:
        self._by_entry: dict[Any, Model] = {}
        self._distinct: dict[Model, Model] = {}

    def build(self, entry: Table, neighbors: Mapping[str, Signature]) -> Model:
        """Return the model of an agent with these in-neighbours."""
        readable = _readable_by_h(entry, neighbors) if "h" in entry else {}
        key = (repr(entry), *readable.items())
        if key not in self._by_entry:
            kind = entry.get("type", "omni")
            model = _custom(entry, readable) if kind == "custom" else _built_in(entry, kind)
            self._by_entry[key] = self._distinct.setdefault(model, model)
        return self._by_entry[key]


def _built_in(entry: Table, kind: str) -> Model:
    fields = {key: value for key, value in entry.items() if key != "type"}
    if kind == "room":
        if "valve" in fields:
            fields["valve"] = read_range(fields["valve"], "valve")
        return RoomModel(**fields)
    robot = _BASES[kind](**fields)
    for least, most in (("min_speed", "max_speed"), ("min_turn_rate", "max_turn_rate")):
        if not getattr(robot, least) < getattr(robot, most):
            cause = f"`{least}` is {fields[least]:g}, which is not below `{most}`"
            raise entry.error(least, cause, f"Lower it below {fields[most]:g}.")
    return robot


def _readable_by_h(entry: Table, neighbors: Mapping[str, Signature]) -> dict[str, Signature]:
    """Return the neighbours that `h` names, and under `neighbor` the states that all have."""
    for index, text in enumerate(entry["h"]):
        for name in re.findall(r"\b([A-Za-z]\w*)\.[A-Za-z]", text):
            if name not in neighbors and name != EACH_NEIGHBOR:
                cause = f"`h` reads {brief(name)}, which is not among the agent's neighbours"
                remedy = f"List it under `neighbors`, or write `{EACH_NEIGHBOR}.` for each in turn."
                raise entry["h"].error(index, cause, remedy)
    words = " ".join(entry["h"])
    readable = {name: states for name, states in neighbors.items() if f"{name}." in words}
    first, *others = list(neighbors.values()) or [signature_of(entry)]
    shared = tuple(name for name in first.states if all(name in other.states for other in others))
    return {**readable, EACH_NEIGHBOR: first if shared == first.states else Signature(shared)}


def _custom(entry: Table, readable: Mapping[str, Signature]) -> CustomModel:
    own, constants = signature_of(entry), entry.section("parameters")
    _check_names(entry["states"], constants)
    count = len(own.states)

    def expressions(texts: Items, others: Mapping[str, Signature]) -> tuple[Expression, ...]:
        return tuple(
            parse_expression(text, own, others, constants, texts.place(index))
            for index, text in enumerate(texts)
        )

    for key in ("f", "g", "h"):
        if key in entry and len(entry[key]) != count:
            cause = f"`{key}` has {len(entry[key])} entries, but the model has {count} states"
            remedy = f"Give one for each of {', '.join(own.states)}; quote any that holds a comma."
            raise entry.error(key, cause, remedy)
    inputs = len(entry["g"][0])
    for index, row in enumerate(entry["g"]):
        if len(row) != inputs:
            cause = f"this row of `g` has {len(row)} entries, but the first has {inputs}"
            raise entry["g"].error(index, cause, "Give each row one entry per input.")
    ranges = entry.get("input_limits", ())
    if "input_limits" in entry and len(ranges) != inputs:
        cause = f"`input_limits` has {len(ranges)} entries, but `g` has {inputs} inputs"
        raise entry.error("input_limits", cause, "Give one [least, greatest] per column of `g`.")
    return CustomModel(
        names=own.states,
        f=expressions(entry["f"], {}) if "f" in entry else (parse_expression("0", own),) * count,
        g=tuple(expressions(row, {}) for row in entry["g"]),
        h=expressions(entry["h"], readable) if "h" in entry else (),
        limits=tuple(read_range(pair, "input_limits") for pair in ranges),
    )


def _check_names(states: Items, constants: Table) -> None:
    """Refuse a name that would mean two things."""
    seen: set[str] = set()
    named = [(states, index, name) for index, name in enumerate(states)]
    for parent, key, name in [*named, *((constants, name, name) for name in constants)]:
        if name in seen:
            raise parent.error(key, f"the model uses the name `{name}` twice", "Rename one.")
        seen.add(name)
        if parent is states and _CSV_COLUMN.fullmatch(name):
            raise parent.error(key, f"`{name}` is a column of trajectory.csv", "Rename the state.")
        try:
            free = parse_expression(name, Signature((name,))) == State(name)
        except FormulaError:
            free = False
        if not free:
            raise parent.error(key, f"`{name}` is a word of the formula language", "Rename it.")
