"""The results that are derived from a fitted field: their table, and a module for each."""
