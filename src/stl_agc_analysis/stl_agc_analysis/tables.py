"""Verdicts and findings for the terminal. Every cell is `Text`, so no name is taken as markup."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from stl_agc_analysis import phrases
from stl_agc_analysis.phrases import figure, instant, printable
from stl_agc_core.checking.assessment import Assessment, Finding
from stl_agc_core.judging.outcome import Outcome
from stl_agc_core.monitor.evaluation import Evaluation

STYLES = {
    **dict.fromkeys(("satisfied", "feasible", "ok"), "green"),
    **dict.fromkeys(("violated", "infeasible", "failure"), "red"),
    **dict.fromkeys(("undecided", "unknown", "warning"), "yellow"),
}
_ROWS = 20
"""Agents listed. A larger fleet shows its worst."""
_ALIKE = 5
"""Failures or warnings shown for one topic."""
_NOTES = 8


def outcome_table(outcome: Outcome) -> RenderableType:
    """Return the agents, the monitors and safety limits, and then the verdict in words."""
    parts: list[RenderableType] = [_agents(outcome)]
    others = list(_other_formulas(outcome))
    if others:
        others.sort(key=lambda item: item[1].verdict == "satisfied")
        table = _table("Also judged", "Verdict", "Robustness", "Decided at")
        for label, value in others[:_ROWS]:
            table.add_row(Text(printable(label, 60)), *_cells(value.verdict, value))
        _say_rest(table, len(others), "formulas")
        parts += [Text(), table]
    parts += [Text(), Text(printable(str(outcome.basis)))]
    parts += [Text(f"Note: {printable(note)}", "yellow") for note in outcome.notes[:_NOTES]]
    if len(outcome.notes) > _NOTES:
        parts.append(Text(f"summary.json has {len(outcome.notes) - _NOTES} more notes.", "dim"))
    if kinds := Counter(event.kind for event in outcome.events):
        counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
        parts.append(Text(f"Events: {printable(counts)}."))
    if outcome.least_separation is not None:
        parts.append(Text(f"Least separation: {figure(outcome.least_separation)} m."))
    parts += [Text(sentence) for sentence, _ in phrases.explanation(outcome)]
    return Group(*parts, _verdict(outcome.verdict, phrases.tally(outcome)))


def _agents(outcome: Outcome) -> Table:
    names = list(outcome.agents)
    table = _table("Agent", "Verdict", "Robustness", "Decided at", "Funnel", "Peak input")
    for name in names if len(names) <= _ROWS else phrases.worst_first(outcome)[:_ROWS]:
        agent = outcome.agents[name]
        table.add_row(
            Text(printable(name, 60)),
            *_cells(agent.verdict, agent.task),
            Text(phrases.funnel(agent), "red" if agent.left_funnel else ""),
            Text(figure(agent.peak_input)),
        )
    _say_rest(table, len(names), "agents")
    return table


def _other_formulas(outcome: Outcome) -> Iterator[tuple[str, Evaluation]]:
    yield from ((f"safety: {name}", value) for name, value in outcome.safety.items())
    yield from ((f"monitor: {name}", value) for name, value in outcome.monitors.items())
    for name, agent in outcome.agents.items():
        yield from ((f"{name}: task {key}", value) for key, value in agent.assigned.items())


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, caption_justify="left")
    for header in headers:
        numeric = header in ("Robustness", "Decided at", "Peak input")
        table.add_column(header, justify="right" if numeric else "left", overflow="fold")
    return table


def _cells(verdict: str, evaluation: Evaluation) -> tuple[Text, Text, Text]:
    robustness = phrases.robustness(evaluation)
    return Text(verdict, STYLES[verdict]), Text(robustness), Text(instant(evaluation.time))


def _say_rest(table: Table, total: int, what: str) -> None:
    if total > _ROWS:
        table.caption = Text(f"The worst {_ROWS} of {total} {what}; summary.json has all.", "dim")


def _verdict(verdict: str, sentence: str) -> Text:
    return Text.assemble((verdict.upper(), f"bold {STYLES[verdict]}"), "  ", sentence)


def assessment_table(assessment: Assessment) -> RenderableType:
    """Return failures with their remedies, then warnings, then what is in order, by topic."""
    groups: dict[str, dict[str, list[Finding]]] = defaultdict(lambda: defaultdict(list))
    for finding in assessment.findings:
        groups[finding.status][finding.topic].append(finding)
    parts: list[RenderableType] = []
    for status in ("failure", "warning"):
        for findings in groups[status].values():
            parts += _problems(findings)
    if groups["ok"]:
        parts += [_in_order(list(groups["ok"].values())), Text()]
    counts = Counter(finding.status for finding in assessment.findings)
    tally = ", ".join(
        f"{counts[word]} {word}{'s' * (counts[word] != 1)}" for word in ("failure", "warning")
    )
    sentence = f"{tally}, {counts['ok']} in order.{phrases.assurance(assessment)}"
    return Group(*parts, _verdict(assessment.verdict, sentence))


def _problems(findings: Sequence[Finding]) -> Iterator[RenderableType]:
    """Yield the first few findings of one topic. Those with the same words are said once."""
    alike: dict[tuple[str, str, str], list[Finding]] = defaultdict(list)
    for finding in findings:
        alike[finding.text, finding.remedy, finding.basis].append(finding)
    distinct = list(alike.values())
    for same in distinct[:_ALIKE]:
        first = same[0]
        yield Text.assemble(
            (first.status, f"bold {STYLES[first.status]}"),
            (f"  {_who(same)}: {printable(first.topic)}", "bold"),
            (f"  ({first.basis})  {printable(first.place)}".rstrip(), "dim"),
        )
        lines = [Text(printable(first.text))]
        if first.remedy:
            lines.append(Text.assemble(("Remedy: ", "bold"), printable(first.remedy)))
        yield Padding(Group(*lines), (0, 0, 0, 2), expand=False)
        yield Text()
    if rest := [finding for same in distinct[_ALIKE:] for finding in same]:
        more = f"{len(rest)} more on {printable(rest[0].topic)}, for {_who(rest)}"
        yield Text(f"{more}; --json lists them all.\n", STYLES[rest[0].status])


def _in_order(topics: Sequence[Sequence[Finding]]) -> Table:
    table = _table("In order", "Agents", "Basis", "For example")
    for findings in topics:
        bases = ", ".join(dict.fromkeys(finding.basis for finding in findings))
        agents = {finding.agent for finding in findings} - {None}
        table.add_row(
            Text(printable(findings[0].topic), STYLES["ok"]),
            Text(str(len(agents) or "all")),
            Text(bases),
            Text(f"{_who(findings[:1])}: {printable(findings[0].text)}"),
        )
    return table


def _who(findings: Sequence[Finding]) -> str:
    names = list(dict.fromkeys(finding.agent or "the mission" for finding in findings))
    listed = ", ".join(printable(name, 60) for name in names[:3])
    return listed if len(names) <= 3 else f"{listed} and {len(names) - 3} more"
