"""Joining a mission, joining it again after a restart, and leaving it."""
