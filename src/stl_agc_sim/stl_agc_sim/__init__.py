"""The plant, the batch closed loop, and the simulator node around the same plant."""
