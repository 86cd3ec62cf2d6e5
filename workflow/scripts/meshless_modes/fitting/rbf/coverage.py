"""Whether one radius of basis function suits the seeding."""

import warnings

import numpy as np

from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.seeding import relative_density

# Seeding is uneven where this share of the domain has less than this part of the mean density.
SPARSE_SHARE = 0.1
SPARSE_DENSITY = 0.25


def warn_if_uneven(particles: Particles, basis: RbfBasis) -> None:
    """Warn if much of the domain has too few particles for the one radius of `basis`."""
    centres = np.random.default_rng(0).permutation(basis.centres)[:500]
    density = relative_density(particles, basis.domain, centres, basis.radius)
    if (share := np.mean(density < SPARSE_DENSITY)) >= SPARSE_SHARE:
        warnings.warn(
            f"the seeding is too uneven for one radius: {share:.0%} of the domain has under "
            f"{SPARSE_DENSITY:.0%} of the mean density, and the modes come out too weak there. "
            "Give a domain that leaves those parts out, or more points per function",
            stacklevel=3,
        )
