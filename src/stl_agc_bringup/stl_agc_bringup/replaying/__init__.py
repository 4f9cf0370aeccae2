"""A recording published again, through monitor-only nodes."""
