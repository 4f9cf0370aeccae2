"""Reading and writing bags, without ROS."""

from stl_agc_analysis.bags.reading import list_pose_streams, read_recording, read_stream

__all__ = ["list_pose_streams", "read_recording", "read_stream"]
