"""The dashboard. It shows a running test as a client of the live service, or a stored run."""
