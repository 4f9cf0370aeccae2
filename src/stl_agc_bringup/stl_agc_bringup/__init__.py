"""The stl-agc command, and the processes that it starts."""

__version__ = "1.0.0"
