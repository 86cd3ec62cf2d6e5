"""The gridded records that the study starts from."""
