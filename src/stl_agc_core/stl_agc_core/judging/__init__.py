"""The parts of the judge: what the data cover, tasks, blame and safety limits."""
