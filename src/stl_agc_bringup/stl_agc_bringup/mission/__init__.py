"""The inside of the mission node: a run from its start to its results."""
