"""One real robot on its own computer. It stands still until `stl-agc start` is given anywhere."""

from launch import LaunchDescription

from stl_agc_bringup.processes.launch_arguments import mission_launch


def generate_launch_description() -> LaunchDescription:
    """Return the robot's controller, its watchdog and coupling nodes if any, and a recorder."""
    return mission_launch(
        "scenario", "agent", "out", "law", "rate", "duration", "use_sim_time", hardware="true"
    )
