"""Sources of blocks: hardware, a replayed run and a resumed run."""
