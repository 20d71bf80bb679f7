"""The Paris fit of crack growth data, and the loads on a cracked tooth."""
