"""Descriptions of runs, files, devices and protections."""
