"""Between a command as the model means it, and as a base that is wired otherwise needs it.

A command is wheel speeds or a twist, as its `type` says. Each entry may be an array.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from stl_agc_core.scenario.spec import CommandOutput


def as_wired(meant: Sequence[Any], output: CommandOutput) -> list[Any]:
    """Return the entries to send."""
    if output.twist_matrix:
        return list(np.dot(output.twist_matrix, meant))
    ordered = [meant[wheel] for wheel in output.wheel_order] or meant
    return _signed(ordered, output)


def as_meant(sent: Sequence[Any], output: CommandOutput) -> list[Any]:
    """Return what `as_wired` was given."""
    if output.twist_matrix:
        return list(np.linalg.solve(output.twist_matrix, sent))
    signed = _signed(sent, output)
    return [signed[entry] for entry in np.argsort(output.wheel_order)] or signed


def _signed(entries: Sequence[Any], output: CommandOutput) -> list[Any]:
    signs = output.wheel_signs or (1.0,) * len(entries)
    return [sign * entry for sign, entry in zip(signs, entries, strict=True)]
