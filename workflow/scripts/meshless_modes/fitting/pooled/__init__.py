"""A regression that learns from all snapshots. docs/pooled.md describes the method."""
