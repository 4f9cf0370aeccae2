"""The colours of the report, the figures and the markers."""

COLOURS = (
    *("#2f6db5", "#e08a1e", "#2a9470", "#8a5cc2", "#c4568f"),
    *("#2aa5bd", "#93702f", "#7f9a22", "#5560d6", "#4a5865"),
)
"""For agents, in turn. Red is kept for failures."""
SOFT, CROWD, ALARM = "#636d79", "#aab3bd", "#c4322b"
WALL = "#8b95a1"
"""A map's blocked cells."""
