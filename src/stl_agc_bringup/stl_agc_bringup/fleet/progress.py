"""What a run shows while it goes on: a live table on a terminal, plain lines anywhere else."""

from __future__ import annotations

import math
import re
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from stl_agc_analysis.phrases import figure, printable
from stl_agc_analysis.tables import STYLES

_REDRAW = 0.25
_SETTLE = 1.0
"""Seconds that a reason to wait must last before it gets a line."""
_LINES = 10
"""Lines of progress in a whole mission."""
_NUMBER = re.compile(r"\d+\.\d+|\d+(?= s\b)")
_STYLES = {**STYLES, "holds": "green", "broken": "red"}


class _Terminal(Console):
    """Standard error. A run goes on when nobody reads it, and when its disk is full."""

    def __init__(self) -> None:
        super().__init__(stderr=True, markup=False, emoji=False, highlight=False)

    def on_broken_pipe(self) -> None:
        self.quiet = True

    def print(self, *objects: Any, **options: Any) -> None:
        with suppress(OSError):
            super().print(*objects, **options)


class Progress:
    """Shows what the start waits for, and then each agent's status. None is an agent not heard."""

    def __init__(self, console: Console | None = None) -> None:
        self._console = console or _Terminal()
        self._live: Live | None = None
        self._drawn = -math.inf
        self._since: dict[str, float] = {}
        self._said: set[str] = set()
        self._noted: set[tuple[str, str]] = set()
        self._share = -1
        self._breaches: set[str] = set()

    def say(self, text: str, style: str = "") -> None:
        """Print a line that stays."""
        self._console.print(Text(printable(text), style), soft_wrap=True)

    def waiting(self, reasons: Mapping[str, str], notes: Mapping[str, str] | None = None) -> None:
        """Show why the mission has not begun, by agent; the key "" is for the whole fleet."""
        lines = [f"Waiting: {line}" for line in grouped(reasons)]
        for name, note in (notes or {}).items():  # these stay, for whoever looks after the start
            if (gist := (name, re.sub(r"[-\d.]", "", note))) not in self._noted:
                self._noted.add(gist)
                self.say(f"Note: {name}: {note}", "yellow")
        if self._console.is_terminal:
            if self._due():
                self._draw(Group(*(Text(line, "yellow") for line in lines)))
        else:
            self._report(lines, _SETTLE)

    def running(self, t: float, duration: float, statuses: Mapping[str, Any]) -> None:
        """Show the mission at time t."""
        t = min(max(t, 0.0), duration)
        self._tell_breaches(t, statuses)
        if self._console.is_terminal:
            if self._due():
                self._draw(_table(t, duration, statuses, max(3, self._console.height - 8)))
            return
        troubles = {name: text for name, s in statuses.items() if (text := _trouble(s))}
        self._report(grouped(troubles), 0.0, f"{t:.1f} s: ")
        if (share := min(int(_LINES * t / duration), _LINES - 1)) > self._share:
            self._share = share
            self.say(f"{t:.1f} of {duration:g} s: {_tally(statuses) if share else 'started'}")

    def finished(self, duration: float, statuses: Mapping[str, Any]) -> None:
        """Give the last line, with a count only if every agent knows its verdict.

        A controller's poses are late, so it may not know that of a task which lasts to the end.
        """
        self._tell_breaches(duration, statuses)
        if self._console.is_terminal:
            return
        words = "over"
        if all(s is not None and s.verdict != "undecided" for s in statuses.values()):
            words += f", {_met(statuses.values())} of {len(statuses)} met"
        self.say(f"{duration:.1f} of {duration:g} s: {words}{_alarm(statuses)}")

    def close(self) -> None:
        """Take the live part off the screen."""
        if self._live:
            with suppress(OSError):
                self._live.stop()
            self._live = None

    def _tell_breaches(self, t: float, statuses: Mapping[str, Any]) -> None:
        """Give each broken safety limit a line that stays, on a terminal too."""
        for breach in sorted(_breaches(statuses) - self._breaches):
            self._breaches.add(breach)
            self.say(f"{t:.1f} s: SAFETY LIMIT BROKEN: {breach}", "bold red")

    def _due(self) -> bool:
        return time.monotonic() >= self._drawn + _REDRAW

    def _draw(self, view: RenderableType) -> None:
        with suppress(OSError):
            if self._live is None:
                self._live = Live(
                    console=self._console,
                    auto_refresh=False,
                    transient=True,
                    redirect_stdout=False,
                    redirect_stderr=False,
                )
                self._live.start()
                self._console.show_cursor()  # it would stay hidden if this process were killed
            self._live.update(view, refresh=True)
        self._drawn = time.monotonic()

    def _report(self, lines: list[str], settle: float, prefix: str = "") -> None:
        """Print each line once for as long as it lasts, although the numbers in it change."""
        now = time.monotonic()
        gists = {_NUMBER.sub("", line): line for line in lines}
        self._since = {gist: self._since.get(gist, now) for gist in gists}
        self._said &= set(gists)
        for gist, line in gists.items():
            if gist not in self._said and now - self._since[gist] >= settle:
                self._said.add(gist)
                self.say(prefix + line)


def grouped(reasons: Mapping[str, str], most: int = 12) -> list[str]:
    """Return one line for each different reason, with the agents that it concerns."""
    agents: dict[str, list[str]] = defaultdict(list)
    for name, reason in reasons.items():
        agents[reason] += [name] if name else []
    lines = []
    for reason, names in agents.items():
        who = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
        lines.append(printable(f"{who}: {reason}" if who else reason))
    return lines if len(lines) <= most else [*lines[:most], f"and {len(lines) - most} more"]


def _trouble(status: Any) -> str:
    if status is None:
        return "not heard"
    if status.state == status.STOPPED:
        return f"stopped: {status.reason}"
    if status.safety == status.BROKEN:
        return "beyond a safety limit"
    if status.phase == "too_late":
        return "too late to meet its task"
    return "below its funnel" if status.guarantee == status.BROKEN else ""


def _tally(statuses: Mapping[str, Any]) -> str:
    heard = [status for status in statuses.values() if status is not None]
    inside = sum(status.guarantee == status.HOLDS for status in heard)
    return (
        f"{inside} of {len(statuses)} in their funnels, {_met(heard)} met so far{_alarm(statuses)}"
    )


def _breaches(statuses: Mapping[str, Any]) -> set[str]:
    return {status.safety_breach for status in statuses.values() if status is not None} - {""}


def _alarm(statuses: Mapping[str, Any]) -> str:
    return "; a safety limit was broken" if _breaches(statuses) else ""


def _met(statuses: Iterable[Any]) -> int:
    return sum(status.verdict == "satisfied" for status in statuses)


def _table(t: float, duration: float, statuses: Mapping[str, Any], rows: int) -> RenderableType:
    heading = Table.grid(padding=(0, 2))
    heading.add_row(
        ProgressBar(duration, t, width=20), Text(f"{t:.1f} of {duration:g} s: {_tally(statuses)}")
    )
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, caption_justify="left")
    for header in ("Agent", "Phase", "Margin", "Guarantee", "Neighbours", "Task"):
        table.add_column(header, justify="right" if header == "Margin" else "left", no_wrap=True)
    names = list(statuses)
    if len(names) > rows:
        names.sort(key=lambda name: not _trouble(statuses[name]))
        table.caption = Text(f"{len(names) - rows} more agents", "dim")
    for name in names[:rows]:
        status = statuses[name]
        if status is None:
            table.add_row(Text(name), Text("not heard", "red"))
            continue
        words = (status.guarantee, status.assumptions, status.verdict)
        table.add_row(
            Text(name),
            Text(printable(status.phase or status.state)),
            Text(figure(status.margin)),
            *(Text(printable(word), _STYLES.get(word, "")) for word in words),
        )
    stops = {n: s.reason for n, s in statuses.items() if s is not None and s.state == s.STOPPED}
    return Group(heading, table, *(Text(line, "red") for line in grouped(stops, 3)))
