"""Readers for tables of specimens, crack lengths and load spectra."""
