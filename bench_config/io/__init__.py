"""Reading bench files and S-N curve files."""
