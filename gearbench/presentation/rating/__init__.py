"""The results of `rate` and `size`."""
