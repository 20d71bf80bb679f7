"""The HTTP service of a running recording, and the code that its clients share with it."""
