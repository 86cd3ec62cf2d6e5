"""From particles to a field."""
