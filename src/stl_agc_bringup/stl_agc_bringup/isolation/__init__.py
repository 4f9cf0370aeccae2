"""Keeping a simulation away from real robots and from other runs."""
