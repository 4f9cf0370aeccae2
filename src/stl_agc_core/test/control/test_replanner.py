"""One controller on an ideal base: stops, repairs, run-time tasks and rejoining."""

import math

import numpy as np
import pytest

from stl_agc_core.control.controller import Controller
from stl_agc_core.errors import TaskError
from stl_agc_core.formula.parser import parse_formula
from stl_agc_core.formula.syntax import PLANAR_POSE
from stl_agc_core.scenario.loader import scenario_from_dict
from stl_agc_core.scenario.spec import Task

A, B = "norm(p - [1, 0]) <= 0.05", "norm(p - [1, 1]) <= 0.05"


class Robot:
    def __init__(self, task, start=(0.0, 0.0, 0.0), at=0.0):
        agent = {"model": {"type": "omni", "max_wheel_speed": 15}, "start": [0, 0, 0], "task": task}
        scenario = scenario_from_dict(
            {"version": 1, "rate": 20, "duration": 90, "agents": {"r": agent}}
        )
        self.model, self.controller = (
            scenario.agents["r"].model,
            Controller(scenario, "r", start, at),
        )
        self.state, self.tick = np.array(start), round(20 * at)

    @property
    def t(self):
        return self.tick / 20

    def run_to(self, t, blind=False):
        while self.t < t:
            step = self.controller.step(self.t, None if blind else self.state.tolist())
            self.state = (
                self.state
                + np.array(self.model.velocity_from(self.state.tolist(), step.input)) / 20
            )
            self.tick += 1
        return step

    def is_at(self, x, y):
        return math.dist(self.state[:2], (x, y)) < 0.05

    def add(self, text, **more):
        task = Task(text, parse_formula(text, PLANAR_POSE))
        return self.controller.add_task("new", task, self.t, **more)

    def kinds(self):
        return [event.kind for event in self.controller.take_events()]


def test_it_designs_from_the_measured_start():
    robot = Robot(f"G[20,25] ({A})", start=(-2.0, 0.0, 0.0))
    assert robot.controller.contract.margin(0.0, (-2.0, 0.0, 0.0)) > 0
    assert [robot.run_to(t).phase for t in (5, 22, 30)] == ["approaching", "holding", "done"]
    assert robot.is_at(1, 0)


def test_without_poses_it_stops_and_then_resumes():
    robot = Robot(f"G[20,25] ({A})")
    assert any(robot.run_to(2).input)
    step = robot.run_to(2.3, blind=True)
    assert (step.phase, list(step.input)) == ("stopped", [0, 0, 0])
    assert list(robot.controller.step(robot.t, [math.nan] * 3).input) == [0, 0, 0]
    robot.run_to(20)
    assert robot.is_at(1, 0)


def test_a_push_with_time_to_spare_is_repaired():
    robot = Robot(f"F[0,30] G[0,5] ({A})")
    robot.run_to(9)
    before = robot.controller.contract
    robot.state += (0, 0.5, 0)
    robot.run_to(9.1)
    assert robot.kinds() == ["repair"]
    done = robot.controller.replanner.plan.done
    assert robot.controller.contract is not before
    assert done <= 35
    robot.run_to(done)
    assert robot.is_at(1, 0)


def test_a_push_too_late_is_reported_at_once_and_the_robot_still_returns():
    robot = Robot(f"G[20,25] ({A})")
    robot.run_to(19.5)
    robot.state += (0, 0.5, 0)
    assert robot.run_to(19.6).phase == "too_late"
    robot.run_to(23)
    assert robot.kinds() == ["too_late"]
    assert robot.is_at(1, 0)


def test_a_push_after_the_task_is_done_is_not_too_late():
    robot = Robot(f"F[0,20] ({A})")
    robot.run_to(19.9)
    robot.state += (0, 0.9, 0)
    robot.run_to(35)
    assert robot.kinds() == ["repair"]
    assert robot.is_at(1, 0)


def test_a_missed_step_does_not_cost_the_next():
    robot = Robot(f"G[10,11] ({A}) and G[30,35] ({B})")
    robot.run_to(10.5)
    robot.state += (-2, 0, 0)
    robot.run_to(30)
    assert robot.is_at(1, 1)


def test_a_new_task_is_fitted_in_beside_the_old():
    robot = Robot(f"G[40,45] ({A})")
    robot.run_to(2)
    done = robot.add(f"F[0,20] ({B})")
    assert done <= 22
    robot.run_to(done)
    assert robot.is_at(1, 1)
    robot.run_to(40)
    assert robot.is_at(1, 0)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"F[0,1] ({B})", "within the input limits. Allow .* s"),
        (f"G[30,40] ({B})", "beside the agent's other tasks"),
        (f"G[0,5] ({B})", "false at the start"),
        (f"G[100,110] ({B})", "the mission ends"),
    ],
)
def test_a_new_task_that_cannot_be_met_changes_nothing(text, reason):
    robot = Robot(f"G[20,45] ({A})")
    robot.run_to(2)
    before = robot.controller.contract
    with pytest.raises(TaskError, match=reason):
        robot.add(text)
    assert robot.controller.contract is before


def test_a_task_that_is_accepted_is_met():
    for deadline in np.arange(1.6, 2.4, 0.05):
        robot = Robot("G[0,1] (abs(x) <= 3)")
        robot.run_to(2)
        try:
            done = robot.add(f"F[0,{deadline}] (norm(p - [0.5, 0]) <= 0.01)")
        except TaskError:
            assert deadline < 2
            continue
        robot.run_to(done)
        assert done <= 2 + deadline
        assert math.dist(robot.state[:2], (0.5, 0)) <= 0.01


def test_a_repair_in_a_nested_step_does_not_begin_it_again():
    robot = Robot(f"F[0,12] ({A} and F[0,20] ({B}))")
    while robot.state[1] < 0.4:
        robot.run_to(robot.t + 0.5)
    robot.state += (-1, 0, 0)
    while not robot.is_at(1, 1):
        assert robot.run_to(robot.t + 0.1).phase != "too_late"
        assert robot.state[1] > 0.35
    assert robot.kinds() == ["repair"]


def test_cancelling_the_only_task_stops_the_robot_where_it_is():
    robot = Robot(f"G[20,45] ({A})")
    robot.run_to(1)
    robot.add(f"G[20,40] ({B})", replace=True)
    robot.run_to(4)
    here = robot.state.copy()
    robot.controller.cancel_task("new", robot.t)
    robot.run_to(40)
    assert robot.is_at(*here[:2])


@pytest.mark.parametrize(
    ("at", "goal"), [(5.0, (1, 0)), (22.0, (1, 0)), (30.0, (1, 1)), (70.0, (1, 1))]
)
def test_a_restarted_controller_takes_up_what_is_left(at, goal):
    robot = Robot(f"G[15,28] ({A}) and G[45,50] ({B})", start=(0.8, 0.1, 0.0), at=at)
    assert robot.controller.contract.issued == at
    robot.run_to(27 if at < 28 else max(46, at + 20))
    assert robot.is_at(*goal)
