"""A user's description of the domain, and the files that it names."""
