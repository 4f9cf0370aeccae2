"""How large a formula may be. Each limit is far above real use, and keeps refusal quick."""

MAX_LENGTH = 100_000
"""Characters in one formula or expression."""

MAX_NESTING = 100
"""Levels of brackets, and levels of operators. A run of `and` or of `or` is one level."""

MAX_CONSTANT = 1e15
"""Magnitude of a number, as written or as worked out from other numbers."""

MAX_WINDOW = 1e9
"""Seconds at which a window may end."""

MAX_SPREAD = 20_000
"""Terms that scaling vectors by expressions may add, and likewise `iff` and `xor`."""
