"""The paper's contracts: a convex goal and a funnel for each stop of a plan."""
