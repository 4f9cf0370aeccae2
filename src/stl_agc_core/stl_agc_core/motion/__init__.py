"""Whether a base moves as it is told, and if not, what is set up wrongly."""

CAUSE = "wrong_motion"
"""The stop that follows, as statuses and events name it."""
