"""Which particles a fit can use. What is left out is counted, and the user is told."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.occupancy import Occupancy
from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.model.runs import moment
from meshless_modes.preparation.seeding import infer_domain
from meshless_modes.support.arrays import spans
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked
from meshless_modes.support.words import counted, verb

ROWS_AT_ONCE = 2**19
# A body with this share of the particles that fluid would have in its place is misplaced.
PASSING_THROUGH = 0.2
PROBES, PROBED_TIMES = 20_000, 16  # that measure a body's share of the domain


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
    if domain.moves:
        raise InputError("a Moving body is an obstacle: give it as Box(..., obstacles=[body])")
    if isinstance(domain, Occupancy):
        domain = domain.region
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
        are = verb(outside, "is", "are")
        warnings.warn(
            f"{outside} of {len(inside)} particles {are} outside the domain and {are} left out",
            stacklevel=3,
        )
        particles = particles.where(inside)
    left_out: dict[str, Any] = {"particles_outside": int(outside)}
    if domain.moving_bodies:
        particles, left_out["particles_in_bodies"] = _clear_of_bodies(particles, domain)

    empty = particles.times[particles.counts == 0]
    if empty.size:
        have, are = verb(empty.size, "has", "have"), verb(empty.size, "is", "are")
        warnings.warn(
            f"{empty.size} of {len(particles)} snapshots {have} no particle in the domain and "
            f"{are} left out, the first at t = {moment(empty[0], particles.metadata.runs)}",
            stacklevel=3,
        )
        particles = particles.without_empty_snapshots()
    return Screened(particles, domain, left_out | {"empty_times": empty.tolist()})


def _clear_of_bodies(particles: Particles, domain: Domain) -> tuple[Particles, int]:
    """Without those that are in a moving body at their time, and their number."""
    clocks, unit = particles.clocks, particles.metadata.length_unit
    for body in domain.moving_bodies:
        body.check_covers(clocks)
        if unit and body.length_unit not in ("", unit):
            raise InputError(
                f"the body's motion is in {body.length_unit}, but the particles are in {unit}: "
                f"give the motion and the body's shape in {unit}"
            )
    marks = parallel_map(
        lambda at: domain.fluid(particles.positions[at], clocks[at])[0], range(len(particles))
    )
    clear = Ragged.of(list(tracked(marks, "Finding what is in a body", len(particles))))
    counts = np.array([np.count_nonzero(~one) for one in clear])
    if not counts.any():
        return particles, 0
    total, first = int(counts.sum()), int(np.argmax(counts > 0))
    probes = domain.random_points(PROBES, np.random.default_rng(0))
    times = clocks[np.linspace(0, len(clocks) - 1, PROBED_TIMES).astype(int)]
    as_fluid = particles.counts.sum() * (~domain.fluid(probes, times)).mean()
    cause = "They are at its surface, or are stray"
    if total > PASSING_THROUGH * as_fluid:
        cause = (
            f"As fluid it would hold about {as_fluid:.0f}, so particles pass through it: check its "
            "size, its pivot, and the clock and units of its motion"
        )
    are = verb(total, "is", "are")
    place = particles.positions[first][~clear[first]][0].round(6).tolist()
    warnings.warn(
        f"{counted(total, 'particle')} {are} inside a moving body and {are} left out, the first "
        f"at t = {moment(particles.times[first], particles.metadata.runs)} and {place}. {cause}",
        stacklevel=4,
    )
    if total == particles.counts.sum():
        raise InputError("every particle is inside a moving body: check its size and its unit")
    return particles.where(clear.rows[:]), total
