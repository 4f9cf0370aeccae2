"""The robots' guards on motion in the batch loop, which stop them as their nodes would."""

from __future__ import annotations

from stl_agc_core.contracts.events import Event
from stl_agc_core.models import WheeledModel
from stl_agc_core.motion import CAUSE
from stl_agc_core.motion.guard import MotionGuard
from stl_agc_sim.plant import Plant
from stl_agc_sim.sensors import Sensors


class Guards:
    """Guards each robot that has a fault, or may slip. The others are spared the cost."""

    def __init__(self, plant: Plant, sensors: Sensors) -> None:
        self._plant, self._sensors = plant, sensors
        scenario, runs = plant.scenario, range(plant.layout.runs)
        faulty = {fault.agent for fault in scenario.faults if fault.type != "lost_pose"}
        self._guards = [
            (number, name, [MotionGuard(agent.model, scenario.conditions) for _ in runs])
            for number, (name, agent) in enumerate(scenario.agents.items())
            if (name in faulty or scenario.physics) and isinstance(agent.model, WheeledModel)
        ]
        self.stops: list[dict[str, Event]] = [{} for _ in runs]
        """For each run, the robots that are stopped to its end."""

    def step(self) -> None:
        """Show the guards this tick's readings, and take the last word on the plant's inputs."""
        if not self._guards:
            return
        plant, sensors, layout = self._plant, self._sensors, self._plant.layout
        t, measured = plant.time, plant.time - plant.scenario.conditions.delay
        pull = plant.network.pull(plant.states)
        for number, name, guards in self._guards:
            slots = layout.states_of(name)
            states, pulls = sensors.values[slots].tolist(), pull[slots].tolist()
            inputs = plant.inputs[layout.inputs_of(name)].tolist()
            for run, guard in enumerate(guards):
                if sensors.fresh is None or sensors.fresh[run, number]:
                    guard.see(measured, states[run], sensors.pose(name, run))
                guard.commanded(t, inputs[run], pulls[run])
                if guard.finding and name not in self.stops[run]:
                    self._stop(run, name, guard.finding)
        for run, stops in enumerate(self.stops):
            for name in stops:
                rest = plant.scenario.agents[name].model.rest_input
                plant.inputs[layout.inputs_of(name)[run]] = rest

    def _stop(self, run: int, name: str, finding: str) -> None:
        scenario, t, stops = self._plant.scenario, self._plant.time, self.stops[run]
        stops[name] = Event(t, name, "stop", f"{CAUSE}: {finding}")
        for other in scenario.agents if scenario.safety.stop_together else ():
            text = f"fleet_stopped: the fleet stops together with {name}"
            stops.setdefault(other, Event(t, other, "stop", text))
