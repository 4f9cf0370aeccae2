"""What an agent promises: goals, funnels, and contracts made of them."""
