"""The signal-quality stage: it finds the pulses of a root gauge, and leaves out what is no load."""
