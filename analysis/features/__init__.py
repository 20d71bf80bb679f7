"""Stage 1 of the analysis: from samples to turning points, engagements and statistics."""
