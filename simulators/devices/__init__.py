"""Simulated instruments for the real drivers to connect to."""
