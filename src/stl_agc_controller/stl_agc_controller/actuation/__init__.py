"""From an agent's input to the command message that its base takes."""
