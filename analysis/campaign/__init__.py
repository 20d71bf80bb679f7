"""The evaluation of a test campaign: specimens from tables or runs, and their results."""
