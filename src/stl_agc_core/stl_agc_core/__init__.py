"""The mathematics of stl_agc, free of ROS."""

__version__ = "1.0.0"
