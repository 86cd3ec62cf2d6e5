"""Which files are meant, in what order and format."""
