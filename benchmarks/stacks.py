"""Missions against a simulator with its own /clock, and on the tf of a noisy localiser."""

import json
import math
import os
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from benchmarks.bench import prepare_stand_ins
from benchmarks.rows import Row
from stl_agc_bringup.environment.ros import is_installed
from stl_agc_bringup.isolation import domains

COMMANDS = Path(__file__).parents[1] / "src/stl_agc_bringup/test"
RADIUS, ARRIVE, HOLD = 0.1, 14, 2
STL_AGC = (sys.executable, "-m", "stl_agc_bringup")


class Mission:
    """Robots that each drive from a random pose to a goal 1.5 to 3 m away, and stay there."""

    def __init__(self, folder: Path, robots: int, on_tf: bool) -> None:
        from controller_rig import write_scenario

        self.folder, self._on_tf = folder, on_tf
        self._agents: dict[str, Any] = {}
        self._goals: dict[str, tuple[float, float]] = {}
        for seed in range(robots):
            rng, name = random.Random(seed), f"r{seed}"
            x, y, heading, course = (round(rng.uniform(-3, 3), 2) for _ in range(4))
            way = rng.uniform(1.5, 3)
            goal = round(x + way * math.cos(course), 2), round(y + way * math.sin(course), 2)
            task = f"G[{ARRIVE},{ARRIVE + HOLD}] (norm(p - {list(goal)}) <= {RADIUS})"
            pose = {"topic": "/tf", "frame": f"{name}/base_link", "in": "map"} if on_tf else {}
            self._agents[name] = {"start": [x, y, heading], "task": task, "pose": pose}
            self._goals[name] = goal
        self.path = write_scenario(folder, self._agents, rate=50)

    def measure(self, speed: float, command: list[str]) -> tuple[list[float], dict[str, Any], bool]:
        """Return each robot's true worst distance, the summary, and whether `analyze` agrees."""
        from live_commands import Live, eventually, summary_of
        from stand_in_bases import Floor
        from stand_in_simulator import LocalisedRobot, Robot, World

        from stl_agc_msgs import msg
        from stl_agc_ros import qos
        from stl_agc_ros.messages import seconds_of

        starts: list[float] = []
        with closing(Floor()) as floor, Live(self.folder, *command) as live:
            floor.node.create_subscription(
                msg.Mission, "/mission", lambda m: starts.append(seconds_of(m.start)), qos.HISTORY
            )
            world = World(floor.node, speed, patient=self._on_tf)
            for seed, (name, agent) in enumerate(self._agents.items()):
                if self._on_tf:
                    LocalisedRobot(world, name, agent["start"], seed)
                else:
                    Robot(world, name, agent["start"])
            live.says("started")
            eventually(lambda: starts and world.now > starts[0] + 5, 300, lambda: live.output)
            world.paused = True
            time.sleep(3)
            world.paused = False
            live.process.wait(600)
        since, until = starts[0] + ARRIVE, starts[0] + ARRIVE + HOLD
        worst = [
            max(math.dist(at[1:3], self._goals[r.name]) for at in r.path if since <= at[0] <= until)
            for r in world.robots
        ]
        summary = summary_of(self.folder / "out")
        with Live(self.folder, *STL_AGC, "analyze", "out/bag", "--json") as analysis:
            analysis.process.wait()
        return worst, summary, json.loads(analysis.stdout)["agents"] == summary["agents"]

    def run_command(self) -> list[str]:
        """Return the words of `stl-agc run`."""
        options = ("--hardware", "--start", "--use-sim-time", "--per-process", "10")
        return [*STL_AGC, "run", str(self.path), *options, "--out", "out"]

    def launch_command(self) -> list[str]:
        """Return the words of `ros2 launch`."""
        options = ("hardware:=true", "start:=true", "use_sim_time:=true", "out:=out")
        launch = ("ros2", "launch", "stl_agc_bringup", "network.launch.py")
        return [*launch, f"scenario:={self.path}", *options]


@contextmanager
def _mission(robots: int, on_tf: bool) -> Iterator[Mission]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ROS_HOME"] = folder
        yield Mission(Path(folder), robots, on_tf)


def _row(figure: str, worst: list[float], summary: dict[str, Any], agrees: bool) -> Row:
    met, robots = sum(distance <= RADIUS for distance in worst), len(worst)
    judged = sum(agent["verdict"] == "satisfied" for agent in summary["agents"].values())
    kinds = [(event["kind"], event["text"].partition(":")[0]) for event in summary["events"]]
    stops = [cause for kind, cause in kinds if kind == "stop"]
    ours = (
        f"{met} of {robots} truly met, at worst {max(worst) * 100:.1f} cm off; {judged} judged so; "
        f"{len(stops)} stops {' '.join(sorted(set(stops)))}; "
        f"{sum(kind == 'repair' for kind, _ in kinds)} repairs; "
        f"`analyze` {'agrees' if agrees else 'DIFFERS'}"
    )
    good = met == judged == robots and agrees and not stops
    return Row(figure, ours.replace(" ;", ";"), "", "", "all, and no stop", good)


def run(quick: bool = False) -> list[Row]:
    """Give two robots at each speed, also under `ros2 launch` if it is here, and twenty on tf."""
    prepare_stand_ins()
    domains.release_last_claim()  # the domain is for a run on hardware, not for a simulation
    domains.claim_for_hardware(domains.requested_domain() or 0)
    sys.path.append(str(COMMANDS))

    starters = {"`run --hardware`": Mission.run_command}
    if is_installed("stl_agc_bringup"):
        starters["`ros2 launch`"] = Mission.launch_command
    rows = []
    for starter, command in starters.items():
        for speed in (3.0,) if quick else (0.3, 3.0):
            with _mission(2, on_tf=False) as mission:
                figure = f"{starter} on /clock at {speed:g} times real time, with a pause"
                rows.append(_row(figure, *mission.measure(speed, command(mission))))
    with _mission(2 if quick else 20, on_tf=True) as mission:
        figure = "10 cm on tf, with odometry 3 % off and corrections of 2 cm at 2 Hz"
        rows.append(_row(figure, *mission.measure(1.0 if quick else 0.3, mission.run_command())))
    return rows
