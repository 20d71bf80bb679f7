"""Setting up and running one recording."""
