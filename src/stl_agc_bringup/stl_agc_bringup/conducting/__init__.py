"""The inside of the mission node."""
