"""Drawing particles from a gridded record."""
