"""index.html: one page of a run's results, which needs no other file and no network."""
