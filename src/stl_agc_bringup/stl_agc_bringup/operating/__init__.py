"""Watching a fleet of controllers, starting and stopping it, and giving it tasks."""
