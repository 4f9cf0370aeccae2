"""Rigid-body physics: MuJoCo as the plant of the robots. Only `plant.py` imports MuJoCo."""
