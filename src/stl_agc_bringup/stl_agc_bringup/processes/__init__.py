"""Which processes a run has, and starting them as children or as launch actions."""
