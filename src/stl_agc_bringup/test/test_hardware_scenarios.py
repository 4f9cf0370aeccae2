"""The shipped scenarios for real robots."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.distance import cdist

from stl_agc_core.judging.judge import judge
from stl_agc_core.scenario import catalog
from stl_agc_core.scenario.loader import load_scenario
from stl_agc_sim.batch import simulate
from stl_agc_sim.check import check


@pytest.mark.parametrize(
    "name", ["five_robots_lab", "omni_base", "mecanum_base", "turtlebot3", "robotino_mocap"]
)
def test_it_is_feasible_and_met_and_no_body_ever_enters_anothers_path(name):
    scenario = load_scenario(name)
    assert check(scenario).verdict == "feasible"
    recording = simulate(scenario)
    assert judge(recording).verdict == "satisfied"
    for one, other in combinations(scenario.agents.values(), 2):
        paths = (recording.agents[agent.name].states.values[::5, :2] for agent in (one, other))
        assert np.min(cdist(*paths)) > one.model.body_radius + other.model.body_radius + 0.1


def test_the_omni_bases_controller_has_the_scenarios_geometry_and_topics():
    file = Path(catalog.__file__).parent / "shipped/ros2_control/omni_base_controllers.yaml"
    theirs = yaml.safe_load(file.read_text())["base_controller"]["ros__parameters"]
    agent = load_scenario("omni_base").agents["base"]
    model = agent.model
    assert len(theirs["wheel_names"]) == model.wheels
    assert [theirs[key] for key in ("wheel_offset", "robot_radius", "wheel_radius")] == (
        pytest.approx([model.wheel_offset, model.body_radius, model.wheel_radius])
    )
    assert (agent.pose.topic, agent.command.topic) == (
        "/base_controller/odom",
        "/base_controller/cmd_vel",
    )


def test_the_mecanum_bases_controller_has_the_scenarios_geometry():
    file = Path(catalog.__file__).parent / "shipped/ros2_control/mecanum_base_controllers.yaml"
    theirs = yaml.safe_load(file.read_text())["base_controller"]["ros__parameters"]["kinematics"]
    turning = theirs["sum_of_robot_center_projection_on_X_Y_axis"] / theirs["wheels_radius"]
    wheels = load_scenario("mecanum_base").agents["base"].model.wheel_speeds((1, 0, 1))
    assert wheels[1] == pytest.approx(1 / theirs["wheels_radius"] + turning)
