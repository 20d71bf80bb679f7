"""S-N curves, mean stress correction and the safety of a load spectrum."""
