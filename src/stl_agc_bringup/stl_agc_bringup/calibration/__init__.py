"""Measures how one robot is set up, by driving it a little. Only `driver` needs ROS."""
