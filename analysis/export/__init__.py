"""What `export` writes: samples, cycles and load spectra as sheets."""
