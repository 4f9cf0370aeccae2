"""The paper's five robots in simulation. It ends with the mission, and shows the verdicts."""

from launch import LaunchDescription

from stl_agc_bringup.processes.launch_arguments import mission_launch


def generate_launch_description() -> LaunchDescription:
    """Return the simulator, five controllers, the recorder, the markers and the mission node."""
    return mission_launch("out", "speed", "law", "rate", "force", "network", scenario="five_robots")
