"""The entry points: analysing, counting, describing and exporting a recording."""
