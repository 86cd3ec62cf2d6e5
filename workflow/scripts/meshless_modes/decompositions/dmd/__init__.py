"""Dynamic mode decomposition, standard and optimised."""
