"""Drivers for real instruments. They have been tested only with simulated devices."""
