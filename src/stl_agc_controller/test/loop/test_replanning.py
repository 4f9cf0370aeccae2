"""On the wall clock, planning takes as long as it takes, and the loop goes on ticking."""

import math
import threading

import numpy as np
import pytest
from formation import formation

from stl_agc_controller.loop import replanning
from stl_agc_controller.loop.replanning import Replanning
from stl_agc_core.control.controller import Controller
from stl_agc_core.errors import TaskError
from stl_agc_core.scenario.run_time_tasks import parse_task
from stl_agc_ros.background import in_background

GOAL = (1.0, 0.0)
SCENARIO = formation({"a": {"start": [0, 0, 0], "task": "G[19,20] (norm(p - [1, 0]) <= 0.1)"}})
MODEL = SCENARIO.agents["a"].model


class Bench:
    """An ideal robot, and a planner that takes exactly `seconds` of the mission's time."""

    def __init__(self, monkeypatch, seconds):
        self.loop = Replanning(Controller(SCENARIO, "a", (0, 0, 0)), real_time=True)
        self.state, self.t, self.steps, self.attempts = np.zeros(3), 0.0, [], []
        self._seconds = seconds
        monkeypatch.setattr(replanning, "in_background", self._slowly)

    def _slowly(self, work):
        may_end = threading.Event()
        result = in_background(lambda: may_end.wait(60) and work())
        self.attempts.append((self.t + self._seconds, may_end, result))
        return result

    def run(self, until):
        while self.t < until:
            for due, may_end, result in self.attempts[-1:]:
                if self.t >= due:
                    may_end.set()
                    result.exception(60)
            step = self.loop.step(self.t, self.state.tolist(), 0.0, None)
            self.steps.append((self.t, step))
            self.state += SCENARIO.period * np.array(MODEL.velocity_from(self.state, step.input))
            self.t = len(self.steps) * SCENARIO.period

    def ask(self, text):
        task = parse_task(SCENARIO, "a", text, 0.0)
        return self.loop.ask(lambda planner, t, own: planner.add_task("1", task, t, own, False), 0)


@pytest.mark.parametrize(("seconds", "attempts"), [(0.05, 1), (4.0, 2)])
def test_a_pushed_robot_stands_until_one_repair_takes_it_on(monkeypatch, seconds, attempts):
    bench = Bench(monkeypatch, seconds)
    bench.run(1.0)
    bench.state[1] -= 1.5
    bench.run(20.0)
    (repair,) = bench.loop.controller.take_events()
    assert (repair.kind, len(bench.attempts)) == ("repair", attempts)
    assert repair.time == bench.loop.controller.contract.issued > 1.0 + seconds
    left = next(t for t, step in bench.steps if step.margin < 0)
    meanwhile = [step for t, step in bench.steps if left < t < repair.time]
    assert {(step.phase, any(step.input)) for step in meanwhile} == {("recovering", False)}
    assert all(step.margin > 0 for t, step in bench.steps if t > repair.time)
    assert math.dist(bench.state[:2], GOAL) < 0.1


@pytest.mark.parametrize("seconds", [0.05, 2.0])
def test_a_robot_keeps_its_contract_while_a_new_task_is_planned(monkeypatch, seconds):
    bench = Bench(monkeypatch, seconds)
    bench.run(1.0)
    refused, taken = bench.ask("F[0,1] (x >= 50)"), bench.ask("G[4,5] (y >= 0.5)")
    bench.run(20.0)
    assert isinstance(refused.exception(0), TaskError)
    assert taken.result(0) == pytest.approx(bench.loop.controller.contract.issued + 5, abs=0.2)
    assert all(step.margin > 0 for _, step in bench.steps)
    assert math.dist(bench.state[:2], GOAL) < 0.1


def test_a_task_that_is_withdrawn_while_it_is_planned_changes_nothing(monkeypatch):
    bench = Bench(monkeypatch, 0.1)
    first, answer = bench.loop.controller.contract, bench.ask("G[4,5] (y >= 0.5)")
    bench.run(0.05)
    assert bench.attempts and answer.cancel()
    bench.run(1.0)
    assert bench.loop.controller.contract is first
