"""Preparing a bench: finding devices, checking the wiring and calibrating."""
