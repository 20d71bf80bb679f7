"""Checks across keys, and the wording of their errors."""
