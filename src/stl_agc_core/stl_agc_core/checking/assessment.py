"""The result of `check`: a verdict, and the findings behind it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["ok", "warning", "failure"]


@dataclass(frozen=True)
class Finding:
    """One thing that `check` looked at."""

    agent: str | None
    topic: str
    status: Status
    basis: Literal["proved", "bounded", "simulated"]
    text: str
    remedy: str = ""
    numbers: Mapping[str, float] = field(default_factory=dict)
    place: str = ""


@dataclass(frozen=True)
class Assessment:
    """Whether a mission can be met."""

    verdict: Literal["feasible", "infeasible", "unknown"]
    findings: tuple[Finding, ...]
    certified: bool = False
    """Whether both halves of the proof hold for every agent."""
    risk: float | None = None
    """If certified, a bound on the chance that noise or lost poses make the mission fail."""


def rounded_up(value: float) -> float:
    """Return a positive value to three digits, for a remedy that must be enough."""
    unit: float = 10.0 ** (math.floor(math.log10(value)) - 2)
    return round(math.ceil(value / unit) * unit, 12)
