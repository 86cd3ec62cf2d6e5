"""The steps from a user's files to a folder of results, for the command line and for a study."""
