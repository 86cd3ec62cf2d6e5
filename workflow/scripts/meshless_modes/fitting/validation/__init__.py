"""Cross-validation on held-out tracks, and fits to halves of the tracks."""
