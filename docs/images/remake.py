"""Remake the README's pictures from simulations: python docs/images/remake.py [SCENARIO ...]."""

import sys
from pathlib import Path

from stl_agc_analysis.report.animation import write_animation
from stl_agc_analysis.report.digest import digest_of
from stl_agc_analysis.report.figures import figures_of, save
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_sim.batch import simulate

PICTURES = {"stations": "gif", "door_puzzle": "gif", "formation": "gif", "five_robots": "png"}


def remake(name: str) -> None:
    """Simulate a shipped scenario, and write its picture beside this file."""
    recording = simulate(load_scenario(name))
    digest = digest_of(recording, judge(recording))
    path = Path(__file__).with_name(f"{name}.{PICTURES[name]}")
    with path.open("wb") as file:
        if PICTURES[name] == "gif":
            write_animation(file, digest)
        else:
            save(dict(figures_of(digest))["overview"], file, "png", dpi=130)
    print(f"{path.name}: {digest.outcome.verdict}, {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    for scenario in sys.argv[1:] or PICTURES:
        remake(scenario)
