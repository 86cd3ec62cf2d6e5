"""What all formats share: the raw table, the names of columns and units, and limits."""
