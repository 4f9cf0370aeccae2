"""`speed` and `turn_rate` of a recording's stream: its messages' own twist, or its motion."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from stl_agc_analysis.bags.scan import Content
from stl_agc_analysis.bags.stamps import Remark
from stl_agc_core.geometry.messages import TWIST_FIELDS
from stl_agc_core.numerics.arrays import Array

_PARTS = tuple(field.removeprefix("twist.twist.") for field in TWIST_FIELDS)
_TWISTS = ("twist.twist.", "twist.", "")
"""Where a message keeps its velocity. An Accel has the fields of a bare Twist."""
_CHANGING = {"speed": ("x", "y", "z"), "turn_rate": ("theta",)}


def fields_behind(read: Collection[str]) -> tuple[str, ...]:
    """Return the fields from which the rates among these names may come."""
    changing = [field for rate, fields in _CHANGING.items() if rate in read for field in fields]
    return (*changing, *(at + part for at in _TWISTS for part in _PARTS)) if changing else ()


def reported_rates(
    content: Content, fields: Mapping[str, Array], read: Collection[str], up: str, remark: Remark
) -> dict[str, Array]:
    """Return the rates that a twist gives. Beside a pose, many drivers leave it at zero."""
    places = [at for at in _TWISTS if at or content.type.endswith("/Twist")]
    whole = [at for at in places if all(at + part in fields for part in _PARTS)]
    if not whole:
        return {}
    *linear, turning = (fields[whole[0] + part] for part in _PARTS)
    rates = {"speed": np.linalg.norm(linear, axis=0)} | (
        {"turn_rate": turning} if up == "z" else {}
    )
    given = {
        name: rate
        for name, rate in rates.items()
        if name in read and name not in fields and (not content.held or (abs(rate) > 0).any())
    }
    for name in given:
        remark(f"`{name}` is that of the messages' own twist")
    return given


def changing_fields(fields: Mapping[str, Array], rate: str) -> dict[str, Array]:
    """Return the fields whose change is the rate, in a message that has no pose."""
    return {name: fields[name] for name in _CHANGING[rate] if name in fields}
