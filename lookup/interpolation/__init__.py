"""A table in memory, and interpolation in it. It needs nothing else of the lookup."""
