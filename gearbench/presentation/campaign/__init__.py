"""The results of `wohler`, `staircase` and `crack`."""
