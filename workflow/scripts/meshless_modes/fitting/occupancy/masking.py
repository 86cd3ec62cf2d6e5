"""Laying the occupancy over a fitted field, whichever method made it."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import Any, Self

import numpy as np

from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.occupancy.departures import (
    BoundaryError,
    masked_halves,
    other_boundaries,
)
from meshless_modes.fitting.occupancy.voids import with_voids_filled
from meshless_modes.fitting.options import Options
from meshless_modes.model.clock import time_weights
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.occupancy import STEPS, Occupancy
from meshless_modes.model.metric import Metric
from meshless_modes.model.particles import Particles
from meshless_modes.model.runs import own_clock
from meshless_modes.model.spaces import Space, combine
from meshless_modes.model.splines import PROBES_ALONG_A_CELL, SplineSpace, nodes_of, subdivided
from meshless_modes.preparation.occupancy.density import Density
from meshless_modes.preparation.occupancy.fluid_motion import fluid_moves, warn_if_never_seeded
from meshless_modes.preparation.occupancy.holes import HoleFinder
from meshless_modes.support.arrays import Rows, spans
from meshless_modes.support.checkpoints import Store
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.kinds import passing
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked

SEARCHED_NODES_PER_PARTICLE = 2  # enough to tell whether there are holes
WIDEST_STEP = 0.65  # between the nodes that place a boundary, in spacings of the particles
FEW_NODES = 30_000  # a given body is sharp, so its lattice is refined once more within this
SNAPSHOTS_AT_ONCE = 8


@passing
@dataclass(eq=False)
class MovingFluid(Stored):
    """The decision to follow a fluid that moves, on the lattice with these `lines`.

    has_holes: the particles show where it is. Otherwise only the domain's moving bodies do.
    """

    kind = "moving_fluid"

    lines: tuple[np.ndarray, ...]
    has_holes: bool
    fill_voids: bool

    @classmethod
    def learn(cls, particles: Particles, resolution: Resolution, options: Options) -> Self | None:
        """None if the fluid stays put, or if the options do not ask to follow it."""
        if options.occupancy is False:
            return None
        domain, density, has_holes = resolution.domain, Density.of(particles), False
        if density is not None:
            coarse = resolution.lines(SEARCHED_NODES_PER_PARTICLE * resolution.n_particles)
            has_holes = fluid_moves(particles, domain, density, coarse)
            if not has_holes and options.is_on(options.occupancy):
                warn_if_never_seeded(domain, density)
        if not (has_holes or domain.moving_bodies):
            return None
        if not (options.is_on(options.occupancy) or options.fill_voids or domain.moving_bodies):
            warnings.warn(
                "the fluid moves: parts of the domain have particles at some times and none at "
                "others. This fit runs on into them, and its modes hold what it invents there. "
                'Give occupancy=True, or the method "auto"',
                stacklevel=2,
            )
            return None
        return cls(_lattice(resolution, density), has_holes, options.fill_voids and has_holes)

    def apply(self, field: Field, particles: Particles, store: Store) -> tuple[Field, dict]:
        """`field` within the fluid, with its mean and its halves; and a record of what is empty."""
        region, times = field.domain, field.times
        assert region is not None
        occupancy = Occupancy(region, self.lines, times, own_clock(times, field.metadata.runs))
        if region.moving_bodies:
            occupancy.covered = _covered(occupancy, store)
        error = None
        if self.has_holes:
            occupancy.clearances, error = self._clearances(particles, occupancy, store)
        space = SplineSpace.on(self.lines, region)
        unmasked = _resampled(field.coefficients, field.space, space, store, "on-lattice")
        halves = field.halves and replace(
            field.halves,
            values=_resampled(field.halves.values, field.space, space, store, "halves"),
        )
        mean = field.mean and _on_finer_lattice(field.mean, self.lines)

        field = Field(times, unmasked, _occupied(space, occupancy), mean, field.metadata)
        record = _record(field, particles, self.has_holes)
        field = _centred(field.within_fluid(unmasked))
        field.halves = halves and masked_halves(field, halves)
        if self.fill_voids:
            field, record["filled"] = with_voids_filled(field, store)
            assert field.occupancy is not None
            field = _centred(replace(field, space=_occupied(space, field.occupancy)))
        field.other_boundaries = field.halves and other_boundaries(field, field.halves, error)
        return field, record

    def _clearances(
        self, particles: Particles, occupancy: Occupancy, store: Store
    ) -> tuple[Rows, BoundaryError]:
        """Those of the occupancy, and their error."""
        density = Density.of(particles)
        assert density is not None
        finder = HoleFinder(particles, occupancy.region, density, self.lines)
        # The fraction of fluid is then also the chance that a node is fluid.
        width = max(1 / finder.nodes_in_a_spacing.mean(), 3 * finder.boundary.scatter)

        def from_snapshot(first: int) -> Iterator[np.ndarray]:
            for clearance in finder.clearances(first):
                steps = np.rint(clearance[None] * (STEPS / width))
                yield steps.clip(-127, 127).astype(np.int8)

        found = store.stream("clearances", len(particles), from_snapshot, "Finding the fluid")
        lasts = particles.track_ids is not None or density.is_even
        return found, BoundaryError(
            finder.boundary.scatter / width, finder.nodes_in_a_spacing, lasts
        )


def _lattice(resolution: Resolution, density: Density | None) -> tuple[np.ndarray, ...]:
    """That of kriging, subdivided if the fluid fills little of the domain, or round a body."""
    lines, parts = resolution.kriging_lines, 1
    if density is not None:
        spacings = density.spacings(density.places)
        steps = [
            np.interp(along, line, np.gradient(line))
            for along, line in zip(density.places.T, lines, strict=True)
        ]
        parts = int(np.ceil(np.median(steps / spacings) / WIDEST_STEP))
    is_cheap = prod(len(line) * (parts + 1) for line in lines) <= FEW_NODES
    if is_cheap and resolution.domain.moving_bodies:
        parts += 1
    return tuple(subdivided(line, parts) for line in lines)


def _covered(occupancy: Occupancy, store: Store) -> Rows:
    """That of the occupancy, from points all over the cells that a body can reach."""
    lines, dim, bodies = occupancy.lines, occupancy.dim, occupancy.region.moving_bodies
    nodes, widths = nodes_of(lines), nodes_of(tuple(map(np.gradient, lines)))
    reached = np.zeros(len(nodes), bool)
    for body in bodies:
        (lower, upper), axes = body.bounds, np.s_[:, : body.dim]
        reached |= (((nodes + widths)[axes] >= lower) & ((nodes - widths)[axes] <= upper)).all(1)
    count = PROBES_ALONG_A_CELL.get(dim, 2)
    offsets = nodes_of(((np.arange(count) + 0.5) / count - 0.5,) * dim)
    probes = (nodes[reached] + offsets[:, None] * widths[reached]).reshape(-1, dim)

    def at(time: float) -> np.ndarray:
        marks = np.any([body.covers(probes, time) for body in bodies], axis=0)
        steps = np.zeros(len(nodes), np.int8)
        steps[reached] = np.rint(STEPS * marks.reshape(len(offsets), -1).mean(axis=0))
        return steps.reshape(1, *map(len, lines))

    def from_snapshot(first: int) -> Iterator[np.ndarray]:
        return parallel_map(at, occupancy.clocks[first:])

    return store.stream("covered", len(occupancy.times), from_snapshot, "Placing the bodies")


def _resampled(rows: Rows, source: Space, target: SplineSpace, store: Store, name: str) -> Rows:
    """Coefficients in one space, (n_t, ..., n_coefficients, n_components), in the other."""
    nodes = target.nodes
    if isinstance(source, SplineSpace) and np.array_equal(source.nodes, nodes):
        return rows
    matrix = source.values_at(nodes)

    def from_snapshot(first: int) -> Iterator[np.ndarray]:
        parts = spans(rows.shape[0] - first, SNAPSHOTS_AT_ONCE)
        blocks = (rows[first + part.start : first + part.stop] for part in parts)
        return parallel_map(lambda block: combine(matrix, block).astype(rows.dtype), blocks)

    return store.stream(name, rows.shape[0], from_snapshot, "Sampling the fit on a lattice")


def _on_finer_lattice(mean: Field, lines: tuple[np.ndarray, ...]) -> Field:
    """On these lines or a subdivision, so that it can take up whatever is steady on them."""
    assert isinstance(mean.space, SplineSpace)
    parts = max(
        -(-(len(old) - 1) // (len(new) - 1))
        for old, new in zip(mean.space.lines, lines, strict=True)
    )
    space = SplineSpace.on(tuple(subdivided(line, parts) for line in lines), mean.space.domain)
    return replace(mean, space=space, coefficients=mean.evaluate(space.nodes))


def _occupied(space: SplineSpace, occupancy: Occupancy) -> SplineSpace:
    """The space with that occupancy for its domain. Its means are over all that is ever fluid."""
    times, volumes, filled = occupancy.times, space.metric.data, []
    weights, (shares, most) = time_weights(times), np.zeros((2, *space.kept.shape), np.float32)
    for part in tracked(spans(len(times), SNAPSHOTS_AT_ONCE), "Measuring the fluid"):
        fractions = occupancy.fractions(times[part])
        shares += np.tensordot(weights[part], fractions, 1)
        most = np.maximum(most, fractions.max(axis=0))
        filled.append(fractions[:, space.kept] @ volumes)
    ever = most[space.kept] @ volumes
    empty_shares = (1 - np.concatenate(filled) / ever).clip(0)
    return replace(
        space,
        domain=replace(occupancy, time_shares=shares.clip(0, 1), empty_shares=empty_shares),
        metric=Metric.diagonal(np.where(most[space.kept] > 0, volumes / ever, 0)),
    )


def _centred(field: Field) -> Field:
    """With its mean, if it has one, taken over each place's times as fluid."""
    if field.mean is None:
        return field
    field = field.without_mean()
    assert field.mean is not None and field.occupancy is not None
    assert isinstance(field.mean.space, SplineSpace)
    space = replace(field.mean.space, domain=field.occupancy.steady())
    return replace(field, mean=replace(field.mean, space=space))


def _record(field: Field, particles: Particles, has_holes: bool) -> dict[str, Any]:
    """How much of the domain is empty, and for how long. All are shares of it, or of the time."""
    occupancy, space = field.occupancy, field.space
    assert occupancy is not None and isinstance(space, SplineSpace)
    assert occupancy.time_shares is not None and occupancy.empty_shares is not None
    sources = {
        "particles": has_holes,
        "solids": has_holes and particles.solids is not None,
        "bodies": occupancy.region.moving_bodies,
    }
    volumes, empty_times = space.metric.data, 1 - occupancy.time_shares[space.kept]
    weights = time_weights(field.times)
    ever_empty = float(volumes @ (empty_times > weights.min() / 2) / volumes.sum())
    mean_empty = float(weights @ occupancy.empty_shares)
    return {
        "sources": [name for name, is_used in sources.items() if is_used],
        "ever_empty": ever_empty,
        "mean_empty": mean_empty,
        "most_empty": float(occupancy.empty_shares.max()),
        "time_empty": min(mean_empty / ever_empty, 1.0) if ever_empty else 0.0,
    }
