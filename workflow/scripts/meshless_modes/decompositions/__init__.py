"""The five decompositions, written once against coefficients and a metric."""
