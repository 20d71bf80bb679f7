"""Stage 2 of the analysis: from features to results."""
