"""A controller says so when its loop is worse than declared, and the run's notes repeat it."""

from dataclasses import replace

import pytest

from stl_agc_controller.loop.supervisor import Observation, Supervisor
from stl_agc_core.contracts.events import PREMISE, Event
from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_sim.batch import simulate
from stl_agc_sim.plant import Plant
from stl_agc_sim.sensors import Sensors

LAB = {"delay": 0.06, "motor_lag": 0.05, "position_noise": 0.002, "loss": 0.1, "gain_error": 0.05}


def trip(conditions, **more):
    task = "F[0,8] (norm(p - [1.2, 0]) <= 0.2)"
    agents = {"a": {"model": {"max_wheel_speed": 15}, "start": [0, 0, 0], "task": task}}
    return scenario_from_dict({"rate": 50, "conditions": conditions, "agents": agents, **more})


def events_in(world):
    supervisor, plant = Supervisor(trip(LAB), "a"), Plant(world)
    sensors = Sensors(plant, 0)
    while not supervisor.finished:
        sensors.measure()
        seen = Observation(plant.time, sensors.reading("a"), world.conditions.delay)
        plant.command("a", supervisor.step(seen))
        plant.step()
    return [item for item in supervisor.news if isinstance(item, Event) and item.kind == PREMISE]


@pytest.mark.parametrize(
    ("world", "words"),
    [
        (trip(LAB), None),
        (trip(LAB | {"delay": 0.12}), "poses are 120 ms old"),
        (
            trip(LAB, faults=[{"type": "wrong_gain", "agent": "a", "at": 0, "gain": 0.7}]),
            "x drifts",
        ),
    ],
)
def test_only_a_broken_premise_is_reported(world, words):
    texts = [event.text for event in events_in(world)]
    assert [words in text for text in texts] == [True] * bool(words)


def test_the_notes_of_a_run_repeat_it():
    event = Event(2.0, "a", PREMISE, "poses are 120 ms old")
    (note,) = judge(replace(simulate(trip({})), events=(event,))).notes
    assert note.startswith("a at 2.00 s: poses are 120 ms old")
