"""The compiled loop against the Python loop, which it stands in for."""

import shutil

import pytest

from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_sim import tape
from stl_agc_sim.batch import simulate
from stl_agc_sim.native import loop

ROOM = {"model": {"type": "room"}, "start": ["$(19 + i / 9)"], "task": "G[20,25] (21 <= T <= 25)"}
ROBOT = {
    "model": {"type": "omni", "max_wheel_speed": 15, "max_acceleration": 1},
    "start": [0, "$(i / 50)", 3],
    "coupling": 0.05,
    "task": "G[8,9] (norm(p - [0.5, 0]) <= 0.3 and abs(theta + 3) <= 0.5)"
    " and G[20,21] (norm(p - [0.5, 0.5]) <= 0.3 and abs(theta - 2) <= 0.5)",
}


def ring(member, law):
    group = {"count": 21, "topology": "ring", "members": [member]}
    return scenario_from_dict({"version": 1, "rate": 50, "law": law, "groups": {"a": group}})


def both_ways(scenario, monkeypatch):
    """Return the two recordings, and the ticks that the compiled loop ran."""
    plain, ticks, advance = simulate(scenario), [], loop.NativeLoop.advance
    monkeypatch.setattr(loop, "WORTHWHILE", 0)
    monkeypatch.setattr(tape, "_BLOCK_BYTES", 400_000)
    monkeypatch.setattr(loop.NativeLoop, "advance", lambda *given: ticks.append(advance(*given)))
    return plain, simulate(scenario), sum(ticks)


def assert_same(plain, compiled):
    assert [e.kind for e in compiled.events] == [e.kind for e in plain.events]
    for name, expected in plain.agents.items():
        record = compiled.agents[name]
        assert abs(record.states.values - expected.states.values).max() < 1e-9
        assert abs(record.inputs.values - expected.inputs.values).max() < 1e-6


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    ("member", "law", "least_share"),
    [
        (ROOM, "paper", 0.9),
        (ROOM, "sampled", 0.4),
        (ROBOT, "sampled", 0.2),
    ],
)
def test_it_gives_the_same_run(member, law, least_share, monkeypatch):
    scenario = ring(member, law)
    plain, compiled, ticks = both_ways(scenario, monkeypatch)
    assert ticks > least_share * scenario.ticks
    assert_same(plain, compiled)


def test_without_a_compiler_the_python_loop_runs(monkeypatch):
    monkeypatch.setenv("PATH", "")
    plain, compiled, ticks = both_ways(ring(ROOM, "sampled"), monkeypatch)
    assert ticks == 0
    assert_same(plain, compiled)
