"""A bag published again, through monitor nodes."""
