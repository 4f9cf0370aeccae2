"""What the recorder node writes into a bag."""
