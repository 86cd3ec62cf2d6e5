"""Tables, VTK files, plots and summaries for a user's own data."""
