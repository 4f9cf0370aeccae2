"""An outcome in words, the same in the terminal and on the page."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

from stl_agc_core.checking.assessment import Assessment, rounded_up
from stl_agc_core.judging.outcome import AgentOutcome, Outcome
from stl_agc_core.monitor.evaluation import Evaluation

_GRAVITY = {"violated": 0, "undecided": 1, "satisfied": 2}


def figure(value: float | None) -> str:
    """Return a number to four significant digits, or a dash if there is none."""
    return "-" if value is None or math.isnan(value) else f"{value + 0.0:.4g}"


def instant(time: float | None) -> str:
    """Return a time to the millisecond, with its unit."""
    if time is None or not math.isfinite(time):
        return "-"
    return f"{round(time, 3) + 0.0:.10g} s"


def robustness(evaluation: Evaluation) -> str:
    """Return the robustness or, where the data do not fix it, its bounds."""
    lower, upper = evaluation.lower, evaluation.upper
    if lower == upper:
        return figure(lower)
    if math.isfinite(lower) and math.isfinite(upper):
        return f"{figure(lower)} to {figure(upper)}"
    if math.isfinite(lower):
        return f"at least {figure(lower)}"
    return f"at most {figure(upper)}" if math.isfinite(upper) else "unknown"


def funnel(agent: AgentOutcome) -> str:
    """Return how the agent kept its funnel."""
    if agent.breaches:
        return f"left at {instant(agent.breaches[0][0])}"
    return "-" if agent.least_margin is None else "kept"


def printable(text: str, longest: int = 2000) -> str:
    """Return a user's text on one line, cut short if need be, with control codes spelled out."""
    text = " ".join(text.split())
    if not text.isprintable():
        text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return text if len(text) <= longest else text[: longest - 3] + "..."


def worst_first(outcome: Outcome) -> list[str]:
    """Return the agents in the order in which they deserve attention."""
    blamed = outcome.first_breach.agent if outcome.first_breach else None

    def concern(name: str) -> tuple[bool, int, float, float]:
        agent = outcome.agents[name]
        left = agent.breaches[0][0] if agent.breaches else math.inf
        return name != blamed, _GRAVITY[agent.verdict], left, _as_shown(agent.task)

    return sorted(outcome.agents, key=concern)


def _as_shown(evaluation: Evaluation) -> float:
    """Return the lower bound as rounded for people, so that equal agents keep their order."""
    return float(f"{evaluation.lower:.4g}")


def tally(outcome: Outcome) -> str:
    """Return how many agents met their tasks and, if that is not the verdict, what is."""
    text = _tasks_met(outcome)
    if outcome.verdict not in {agent.verdict for agent in outcome.agents.values()}:
        for what, results in (("A safety limit", outcome.safety), ("A monitor", outcome.monitors)):
            if any(result.verdict == outcome.verdict for result in results.values()):
                return f"{text} {what} is {outcome.verdict}."
    return text


def _tasks_met(outcome: Outcome) -> str:
    counts = Counter(agent.verdict for agent in outcome.agents.values())
    total = len(outcome.agents)
    if total == 1:
        met = {"satisfied": "was met", "violated": "was not met", "undecided": "is undecided"}
        return f"The agent's task {met[next(iter(counts))]}."
    if counts["satisfied"] == total:
        return f"All {total} agents met their tasks." if total else "No agent was judged."
    rest = [f"{counts[word]} {word}" for word in ("violated", "undecided") if counts[word]]
    return f"{counts['satisfied']} of {total} agents met their tasks; {', '.join(rest)}."


def explanation(outcome: Outcome, most: int = 4) -> list[tuple[str, float | None]]:
    """Return who failed first, when and by how much: sentences, each with the time it is about."""
    lines: list[tuple[str, float | None]] = []
    if breach := outcome.first_breach:
        who, when = printable(breach.agent, 80), instant(breach.time)
        own = outcome.agents[breach.agent].breaches
        if own and own[0][0] <= breach.time + 1e-6:
            text = f"{who} left its funnel at {when}, while its assumptions held"
        else:
            text = f"{who}'s pose fell silent at {when}, which halted another robot"
        lines.append((f"First breach: {text}.", breach.time))
    tasks = list(_counted_tasks(outcome))
    judged = [(f"Safety ({name})", value) for name, value in outcome.safety.items()]
    judged += [(f"Monitor {name}", value) for name, value in outcome.monitors.items()]
    failed = [(label, value) for label, value in judged + tasks if value.verdict != "satisfied"]
    failed.sort(key=lambda item: _GRAVITY[item[1].verdict])
    for label, value in failed[:most]:
        lines.append((f"{printable(label, 120)} is {value.verdict}: {_why(value)}.", value.time))
    if len(failed) > most:
        lines.append((f"And {len(failed) - most} more, violated or undecided.", None))
    if tasks and not failed:
        label, value = min(tasks, key=lambda item: _as_shown(item[1]))
        lead = "Least robust is " if len(tasks) > 1 else ""
        lines.append((f"{lead}{printable(label, 120)}: {_why(value)}.", value.time))
    left = sum(agent.left_funnel for agent in outcome.agents.values())
    if left > bool(breach):
        lines.append((f"Agents that left their funnels: {left} of {len(outcome.agents)}.", None))
    return lines


def _counted_tasks(outcome: Outcome) -> Iterator[tuple[str, Evaluation]]:
    """Yield the tasks that gave each agent its verdict, and so none that it gave up."""
    for name in worst_first(outcome):
        agent = outcome.agents[name]
        tasks = [(f"{name} (task {key})", value) for key, value in agent.assigned.items()]
        for label, value in [(name, agent.task), *tasks]:
            if value.verdict == agent.verdict:
                yield label, value


def _why(evaluation: Evaluation) -> str:
    text = f"robustness {robustness(evaluation)}"
    if evaluation.predicate is None or evaluation.time is None:
        return text
    return f"{text} at {instant(evaluation.time)}, on {printable(evaluation.predicate, 160)}"


def assurance(assessment: Assessment) -> str:
    """Return what a verdict of `feasible` rests on, as a sentence to add."""
    if not assessment.certified:
        return " Rehearsed, but not certified." * (assessment.verdict == "feasible")
    risk = f", with a risk of at most {rounded_up(assessment.risk):g}" if assessment.risk else ""
    return f" Certified for the declared conditions{risk}."
