"""Errors that a user can mend. Each names the place, the cause and the remedy."""

from __future__ import annotations


class StlAgcError(Exception):
    """Bad input or a failure to run: shown without a traceback, with exit status 2."""

    def __init__(self, cause: str, remedy: str = "", place: str = "") -> None:
        super().__init__(cause, remedy, place)
        self.cause = cause
        self.remedy = remedy
        self.place = place

    def __str__(self) -> str:
        text = f"{self.cause.rstrip('.')}. {self.remedy}".rstrip()
        return f"{self.place}: {text}" if self.place else text


class FormulaError(StlAgcError):
    """A formula or expression that cannot be read."""


class ScenarioError(StlAgcError):
    """A scenario that cannot be read, or that contradicts itself."""


class TaskError(StlAgcError):
    """A well-formed task that the law cannot enforce."""


class BagError(StlAgcError):
    """A recording that cannot be read or judged."""


class RunError(StlAgcError):
    """A run that could not be set up or finished."""
