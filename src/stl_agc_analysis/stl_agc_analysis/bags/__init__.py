"""Reading recordings and writing bags, without ROS."""

from stl_agc_analysis.bags.reading import list_contents, read_recording, read_stream

__all__ = ["list_contents", "read_recording", "read_stream"]
