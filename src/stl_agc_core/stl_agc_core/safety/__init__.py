"""Separation, obstacles and the arena. Points and velocities in the plane are complex numbers."""
