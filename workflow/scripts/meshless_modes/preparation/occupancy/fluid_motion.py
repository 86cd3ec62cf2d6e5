"""Whether the fluid moves within its domain, judged on a sample of the snapshots."""

import warnings

import numpy as np

from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.region import SeededRegion
from meshless_modes.model.particles import Particles
from meshless_modes.model.runs import own_clock
from meshless_modes.preparation.occupancy.density import (
    RANDOM_SCATTER,
    Density,
    tree_of,
    volumes_around,
)
from meshless_modes.preparation.occupancy.holes import (
    EVEN,
    FULLER_SHARE,
    SMALLEST_EVEN_HOLE,
    HoleFinder,
)

PAIRS = 3  # other snapshots that each is compared with
# A flat surface that sinks by the radius of an empty ball leaves this much more room at a place.
ROOMIER = 1.7
# A place is unseen at this many spacings from all particles, and this share of a domain may be.
UNSEEN, UNSEEN_SHARE, PROBES = 2.5, 0.02, 1000
SIGNIFICANT = 5  # standard deviations


def fluid_moves(
    particles: Particles, domain: Domain, density: Density, lines: tuple[np.ndarray, ...]
) -> bool:
    """Whether it does beyond what the domain's bodies explain. Holes are sought on `lines`."""
    return (
        _solids_move(particles, density)
        or (
            density.is_even and density.keeps_apart and _places_are_left(particles, domain, density)
        )
        or HoleFinder(particles, domain, density, lines, cautious=True).finds_any()
    )


def warn_if_never_seeded(domain: Domain, density: Density) -> None:
    """Warn if much of a domain that was given, such as the air in a tank, has no particles."""
    if isinstance(domain, SeededRegion):
        return
    probes = domain.random_points(PROBES, np.random.default_rng(0))
    distances = np.min([tree.query(probes)[0] for tree in density.trees], axis=0)
    if (share := np.mean(distances > UNSEEN * density.spacings(probes))) > UNSEEN_SHARE:
        warnings.warn(
            f"at least {share:.0%} of the domain never has a particle near it, and the modes hold "
            "what the fit invents there: give a domain without that part, or none",
            stacklevel=2,
        )


def _solids_move(particles: Particles, density: Density) -> bool:
    """Whether any solid particle is over half a spacing from where all were in another snapshot."""
    if (solids := particles.solids) is None:
        return False
    seen = [solids[at] for at in density.snapshots if solids.counts[at]]
    if len(seen) < 2:
        return False
    first = tree_of(seen[0])
    return any(first.query(later)[0].max() > density.spacing / 2 for later in seen[1:])


def _places_are_left(particles: Particles, domain: Domain, density: Density) -> bool:
    """Whether one snapshot's evenly spread particles often lie where another has none near.

    This sees waves and bodies too small for the test of random points. Strain opens gaps as well,
    but it keeps the density around them.
    """
    clocks = own_clock(particles.times[density.snapshots], particles.metadata.runs)
    noise = 2**0.5 * RANDOM_SCATTER * density.scatter
    least_ratio = max(ROOMIER, np.exp(SIGNIFICANT * noise))
    random, counts = np.random.default_rng(0), []
    for own in density.trees:
        radii = EVEN.ball * density.spacings(own.data)
        for at in random.choice(len(clocks), PAIRS):
            other = density.trees[at]
            left = own.data[other.query(own.data)[0] > radii]
            left = left[domain.fluid(left, clocks[at])[0]]
            ratios = volumes_around(other, left) / volumes_around(own, left, are_particles=True)
            counts.append(np.count_nonzero(ratios > least_ratio))
    return bool(np.quantile(counts, 1 - FULLER_SHARE) >= SMALLEST_EVEN_HOLE)
