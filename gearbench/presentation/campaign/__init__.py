"""Tables, figures and reports for `wohler`, `staircase` and `crack`."""
