"""How far to trust each mode."""
