"""What knows nothing of flows: checks, files, storage, threads and compiled loops."""
