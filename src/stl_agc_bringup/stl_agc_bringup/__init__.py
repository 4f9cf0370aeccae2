"""The stl-agc command, and the processes that it starts."""
