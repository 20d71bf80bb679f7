"""Supervision of a running test: programme, limits, protections and sensors."""
