"""Opening a recording: a run, or another program's file."""
