"""Checks that involve several keys, and the error messages for a bench file."""
