"""The staircase method: the endurance limit and the next load."""
