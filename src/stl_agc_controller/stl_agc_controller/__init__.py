"""One ROS 2 lifecycle node per agent: its local law and its contract monitor."""
