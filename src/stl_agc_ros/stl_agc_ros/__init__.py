"""The ROS 2 plumbing that the nodes of every package share."""
