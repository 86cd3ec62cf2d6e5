"""Solvers of one snapshot's ridge regression: min |Phi w - u|² + ridge |w|²."""
