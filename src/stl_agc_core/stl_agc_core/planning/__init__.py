"""From a mission to one contract per agent: a timed path, and a tube around it."""
