"""The result of `check`: a verdict, and the findings behind it."""

from __future__ import annotations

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
