"""From the description of a queue to its equations."""
