"""Poses, frames, shapes and maps in the plane."""
