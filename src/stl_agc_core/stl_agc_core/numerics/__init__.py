"""Array types, and the tracer that compiles a formula written once for floats, arrays or C."""
