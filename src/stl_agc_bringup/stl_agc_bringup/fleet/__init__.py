"""Clients of a running fleet: show it, start it, stop it and give it tasks."""
