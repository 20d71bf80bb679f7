"""Readers of users' tables: specimens, crack lengths and load spectra."""
