"""Signal Temporal Logic formulas: their syntax tree, grammar and values."""
