"""Radial basis functions: the basis, its Gram matrix and the regression of particles."""
