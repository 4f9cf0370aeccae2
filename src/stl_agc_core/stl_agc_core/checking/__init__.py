"""What can be said of a mission before it runs, without simulating it."""
