"""A calibration on the simulated plant, whose faults are the robot's mistakes."""

import math

from stl_agc_bringup.calibration.log import Log
from stl_agc_bringup.calibration.manoeuvre import Manoeuvre
from stl_agc_core.control.controller import Controller
from stl_agc_core.geometry.poses import base_pose, quaternion_of
from stl_agc_core.scenario.wired import as_wired
from stl_agc_sim.physics.choice import plant_type
from stl_agc_sim.sensors import Sensors


class SimulatedRobot:
    """The robot `a` of a scenario that tells the truth, behind the topics of one that may not."""

    def __init__(self, truth, seed=0):
        self.plant, self.path = plant_type(truth)(truth), []
        self._sensors = Sensors(self.plant, seed)

    def pose(self):
        """Return this tick's position and quaternion, or None if it is lost."""
        self._sensors.measure()
        if (state := self._sensors.reading("a")) is None:
            return None
        return self._sensors.pose("a") or (*state[:2], 0.0, *quaternion_of(state[2]))

    def drive(self, agent, inputs):
        """Send an input as the agent's command would carry it, and let a period pass."""
        if agent.command.type == "WheelSpeeds":
            wheels = as_wired(inputs, agent.command)
        else:
            twist = as_wired(agent.model.twist(inputs), agent.command)
            wheels = self.plant.scenario.agents["a"].model.wheel_speeds(twist)
        self.plant.command("a", wheels)
        self.plant.step()
        self.path.append(self.plant.state("a"))

    def calibrate(self, scenario, room=math.inf):
        """Return the response that the manoeuvre measures."""
        agent = scenario.agents["a"]
        log = Log(agent.pose.up)
        manoeuvre = Manoeuvre(agent, scenario.period, log, lambda _: room)
        while not manoeuvre.done:
            if pose := self.pose():
                log.hear(self.plant.time, self.plant.time, pose)
            self.drive(agent, manoeuvre.step(self.plant.time, halted=len(log.poses) < 30))
        return manoeuvre.response

    def follow(self, scenario):
        """Run the scenario's law to its end, and return the robot's true state."""
        agent, controller = scenario.agents["a"], None
        for tick in range(scenario.ticks):
            pose = self.pose()
            state = pose and base_pose(pose, agent.pose.up, agent.pose.offset)
            controller = controller or Controller(scenario, "a", state)
            step = controller.step(tick * scenario.period, state, scenario.conditions.delay)
            self.drive(agent, step.input)
        return self.path[-1]
