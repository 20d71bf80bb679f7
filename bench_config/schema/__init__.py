"""The tables and keys of a bench file."""
