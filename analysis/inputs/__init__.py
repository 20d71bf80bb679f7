"""The ways into the analysis: files, DataFrames, stored samples and stored tables."""
