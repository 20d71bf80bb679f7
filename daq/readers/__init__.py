"""Opening a recording: a run, another program's file or a DataFrame."""
