"""Both laws on the tight goals, in the lab and harsh conditions: a table and a picture."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.rows import Row
from stl_agc_core.contracts.contract import band_of
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_core.scenario.spec import Scenario
from stl_agc_sim.batch import simulate, simulate_runs

CONDITIONS = {"lab": "five_robots_tight", "harsh": "five_robots_harsh"}
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "laws.png"
SHOWN = "robot_3"


def campaign(scenario: Scenario, runs: int) -> tuple[int, int, float, float]:
    """Return the runs met, those with a robot out of its funnel, the peak input and chatter."""
    outcomes = [judge(recording) for recording in simulate_runs(scenario, range(runs))]
    agents = [agent for outcome in outcomes for agent in outcome.agents.values()]
    return (
        sum(outcome.verdict == "satisfied" for outcome in outcomes),
        sum(any(agent.left_funnel for agent in outcome.agents.values()) for outcome in outcomes),
        max(agent.peak_input or 0.0 for agent in agents),
        max(agent.chatter or 0.0 for agent in agents),
    )


def draw(path: Path) -> None:
    """Draw one robot's place in its funnel and its first wheel, under each law."""
    figure = Figure(figsize=(10, 5), layout="constrained")
    for (label, name), (above, below) in zip(
        CONDITIONS.items(), figure.subplots(2, 2, sharex=True).T, strict=True
    ):
        above.axhspan(0, 1, color="0.92", label="the funnel")
        for law, color in (("paper", "#d95f02"), ("sampled", "#1f6fb4")):
            record = simulate(load_scenario(name, law=law)).agents[SHOWN]
            times = record.states.times
            band = band_of(record.contracts, times, record.states.values)
            above.plot(
                times, band.margin / (band.upper - band.lower), color, lw=0.9, label=f"law: {law}"
            )
            if record.inputs:
                below.plot(times, record.inputs.values[:, 0], color, lw=0.6)
        above.set(
            title=f"{SHOWN} in {label} conditions", ylim=(-2, 1.3), ylabel="height in the funnel"
        )
        below.set(xlabel="time (s)", ylabel="wheel 1 (rad/s)", xlim=(0, times[-1]))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=100)


def run(quick: bool = False) -> list[Row]:
    """Run the campaigns. A full run also redraws the picture."""
    runs, rows = 20 if quick else 200, []
    for label, name in CONDITIONS.items():
        scenario = load_scenario(name)
        limit = scenario.agents[SHOWN].model.input_limits[0][1]
        ours, paper = campaign(scenario, runs), campaign(load_scenario(name, law="paper"), runs)
        figures = (
            "runs met",
            "runs with a robot out of its funnel",
            "peak wheel speed, rad/s",
            "worst chatter, rad/s²",
        )
        floors = (f"{runs}", "0", f"at most {limit:g}", "at most 3")
        met = (ours[0] == runs, ours[1] == 0, ours[2] <= limit, ours[3] <= 3)
        rows += [
            Row(f"{label}: {figure}", f"{a:.3g}", f"paper's law: {b:.3g}", "", floor, ok)
            for figure, a, b, floor, ok in zip(figures, ours, paper, floors, met, strict=True)
        ]
    if not quick:
        draw(PICTURE)
    return rows
