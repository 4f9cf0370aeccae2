"""Making ROS 2 and the project's messages usable on this computer."""
