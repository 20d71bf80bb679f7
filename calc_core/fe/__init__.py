"""The finite-element model of a tooth, and the predicted readings of its strain gauges."""
