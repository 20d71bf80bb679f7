"""Damage sums of root and flank, and the remaining life."""
