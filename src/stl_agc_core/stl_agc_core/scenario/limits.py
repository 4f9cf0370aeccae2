"""The most that a scenario may ask for. Each is checked before the work that it bounds."""

FILE_BYTES = 16 * 2**20
NESTING = 32
"""Levels of lists and mappings."""
VALUES = 1_000_000
"""Keys and values, once aliases and groups are written out."""
AGENTS = 50_000
LINKS = 1_000_000
"""Entries in all the lists of neighbours together."""
TICKS = 10_000_000
"""Rate times duration."""
AGENT_TICKS = 1_000_000_000
"""Agents times ticks."""
REGIONS = 10_000
CORNERS = 100_000
"""Of all polygons together."""
MAP_CELLS = 64_000_000
"""400 m by 400 m at 5 cm."""
MAP_CORNERS = 2_000_000
"""Of the outline of a map's blocked cells."""
