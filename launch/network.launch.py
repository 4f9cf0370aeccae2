"""Any scenario, in simulation or on hardware. It ends with the mission, and shows the verdicts."""

from launch import LaunchDescription

from stl_agc_bringup.processes.launch_arguments import mission_launch


def generate_launch_description() -> LaunchDescription:
    """Return the nodes that `stl-agc run` would start."""
    return mission_launch(
        *("scenario", "out", "law", "rate", "duration", "seed", "force", "per_process"),
        *("speed", "network", "physics", "hardware", "start", "host", "use_sim_time"),
    )
