"""The second pulse model: the tooth as a notched beam. It shares no code with `calc_core`."""
