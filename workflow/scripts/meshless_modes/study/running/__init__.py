"""What surrounds a run of the workflow: its progress and its outcome."""
