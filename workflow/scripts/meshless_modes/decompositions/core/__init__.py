"""What every decomposition shares: the correlation, its eigenproblem and the results."""
