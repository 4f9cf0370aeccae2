"""From a pose topic to a state that can be steered by."""
