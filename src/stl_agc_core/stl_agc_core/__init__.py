"""The mathematics of stl_agc, free of ROS."""
