"""The control laws, and what runs them in a loop."""
