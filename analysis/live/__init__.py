"""The analysis while a test is recorded, and its summary for the dashboard."""
