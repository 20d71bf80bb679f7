"""Crack growth data, and the loads on a crack."""
