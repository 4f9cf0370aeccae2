"""Recordings that are tables in text: CSV, TUM trajectories and our own `trajectory.csv`."""
