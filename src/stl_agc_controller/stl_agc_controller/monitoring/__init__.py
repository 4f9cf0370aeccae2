"""Contracts and status: checked against the poses, and published."""
