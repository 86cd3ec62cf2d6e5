"""Which particles to use, and where."""
