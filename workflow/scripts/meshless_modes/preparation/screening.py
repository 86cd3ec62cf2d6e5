"""Which particles a fit can use. What is left out is counted, and the user is told."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from meshless_modes.model.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.seeding import infer_domain
from meshless_modes.support.arrays import spans
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked

ROWS_AT_ONCE = 2**19


class Screened(NamedTuple):
    """The particles in the domain, less empty snapshots, and a record of what is left out."""

    particles: Particles
    domain: Domain
    left_out: dict[str, Any]


def screen(particles: Particles, domain: Domain | None) -> Screened:
    """Without a domain, it is inferred from where the particles are."""
    if not isinstance(particles, Particles):
        raise InputError(f"particles must be Particles, not {type(particles).__name__}")
    if not particles.counts.any():
        raise InputError("every snapshot is empty")
    if domain is None:
        domain = infer_domain(particles)
    if not isinstance(domain, Domain):
        raise InputError(f"domain must be a Box, Ball or Polygon, not {domain!r}")
    if domain.dim != particles.dim:
        raise InputError(f"the domain is {domain.dim}D, but the particles are {particles.dim}D")

    positions = particles.positions.rows
    parts = list(spans(positions.shape[0], ROWS_AT_ONCE))
    marks = parallel_map(lambda rows: domain.contains(positions[rows]), parts)
    inside = np.concatenate(list(tracked(marks, "Finding what is in the domain", len(parts))))
    outside = len(inside) - np.count_nonzero(inside)
    if outside == len(inside):
        lower, upper = domain.bounds
        raise InputError(
            f"no particle is in the domain, which spans {lower} to {upper}: the first is at "
            f"{positions[0]}. Check that both use the same unit of length"
        )
    if outside:
        warnings.warn(
            f"{outside} of {len(inside)} particles are outside the domain and are left out",
            stacklevel=3,
        )
        particles = particles.where(inside)

    empty = particles.times[particles.counts == 0]
    if empty.size:
        warnings.warn(
            f"{empty.size} of {len(particles)} snapshots have no particle in the domain and are "
            f"left out, the first at t = {empty[0]:g}",
            stacklevel=3,
        )
        particles = particles.without_empty_snapshots()
    left_out = {"particles_outside": int(outside), "empty_times": empty.tolist()}
    return Screened(particles, domain, left_out)
