"""Crack initiation and crack growth up to fracture."""
