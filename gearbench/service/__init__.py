"""The live service of a recording, and what its clients share with it."""
