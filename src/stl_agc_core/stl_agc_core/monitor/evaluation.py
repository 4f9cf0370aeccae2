"""The result of evaluating a formula: a verdict, and bounds on the robustness."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Verdict = Literal["satisfied", "violated", "undecided"]


@dataclass(frozen=True)
class Evaluation:
    """A formula's exact robustness at its time zero, in the units that the user wrote."""

    verdict: Verdict
    lower: float
    upper: float
    time: float | None = None
    """The instant that decides the robustness."""
    predicate: str | None = None
    """The predicate that decides it."""
    margins: Mapping[str, float | None] = field(default_factory=dict)
    """Each predicate's margin at that instant, in its own unit; None where it is unknown."""
    notes: tuple[str, ...] = ()
    """From `stl_agc.evaluate`: how the formula was read. A run has these in its outcome."""

    @property
    def robustness(self) -> float | None:
        """The robustness, if the data fix it."""
        return self.lower if self.lower == self.upper else None
