"""Comparing a study's figures, claims and errors with accepted ones."""
