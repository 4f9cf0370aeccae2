"""From a task to a contract: goals, their order in time, and a funnel for each."""
