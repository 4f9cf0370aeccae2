"""Scenarios: what each agent is, what it must do, and in which conditions."""
