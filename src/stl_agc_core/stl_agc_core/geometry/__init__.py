"""Poses and frames in the plane."""
