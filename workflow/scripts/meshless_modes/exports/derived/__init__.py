"""The files, figures and sections of the page for what is derived from a field."""
