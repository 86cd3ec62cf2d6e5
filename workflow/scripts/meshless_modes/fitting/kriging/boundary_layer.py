"""The time mean beside walls at rest, from the particles of all snapshots together.

A boundary layer is often thinner than the distance between particles, so the time mean of a first
kriging lacks it. What that leaves at the particles is averaged in cells that shrink towards the
wall, and kriged with the conditions on the walls. This is done twice: the second time, a fit about
the first result takes each particle's fluctuation off, which would otherwise be noise.
Beside a wall where the fluid slips, the second time starts from local polynomials.
"""

from dataclasses import dataclass, replace
from math import prod
from typing import Self

import numpy as np

from meshless_modes.fitting.kriging.fit import Kriging
from meshless_modes.fitting.kriging.neighbourhoods import NEAREST
from meshless_modes.fitting.kriging.patches import Patches
from meshless_modes.fitting.kriging.polynomials import local_polynomials
from meshless_modes.fitting.kriging.steady import Averages, group_means
from meshless_modes.fitting.kriging.walls import WallSampler
from meshless_modes.fitting.mean import MOST_NODES, UNSEEN_SHARE, mean_at
from meshless_modes.fitting.method import TrainingData
from meshless_modes.fitting.validation.holdout import spread_snapshots, track_draws
from meshless_modes.fitting.walls.conditions import SLIP, WallConditions
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.model.splines import SplineSpace, subdivided
from meshless_modes.support.arrays import spread_runs
from meshless_modes.support.progress import stage

SAMPLED_PARTICLES, SEGMENTS, FEWEST_SNAPSHOTS = 400_000, 4, 8
# A time mean of fits is over this many particles, within these numbers of snapshots.
AVERAGED_PARTICLES, AVERAGED_SNAPSHOTS = 100_000, (8, 128)
PREDICTED_PARTICLES = {2: 30_000, 3: 10_000}  # by dimension; each takes a patch
# In distances between particles: the detail is whole up to the first and gone by the second, and
# particles count up to the third.
WHOLE, GONE, REACH = 1.5, 2.5, 3.0
MOST_PARTS = 4  # of a step of kriging's lattice
# In steps of the finer lattice: the width of the cells that double first, and of a wall's elements.
FINEST_LAYER, WALL_STEP = 4, 3


def mean_with_boundary_layers(data: TrainingData) -> Field | None:
    """`data.mean` itself, if it has no wall at rest with enough particles beside it."""
    particles, walls = data.particles, None if data.walls is None else data.walls.at_rest()
    if data.mean is None or walls is None or not walls.conditions:
        return data.mean
    length = max(int(SAMPLED_PARTICLES / SEGMENTS / particles.counts.mean()), FEWEST_SNAPSHOTS)
    sample = particles.take(np.r_[tuple(spread_runs(len(particles), SEGMENTS, length))]).loaded()
    distances = walls.distances(sample.positions.rows[:], REACH * data.resolution.spacing)
    draws, beside = track_draws(sample), np.isfinite(distances)
    if len(sample) < FEWEST_SNAPSHOTS or not beside.any():
        return data.mean
    layer = _Layer.of(data, walls, len(sample))
    used = spread_snapshots(sample.where(beside), PREDICTED_PARTICLES[sample.dim])
    predicted = beside & np.repeat(np.isin(range(len(sample)), used), sample.counts)
    positions, values = sample.positions.rows[:].astype(float), sample.values.rows[:]
    cells = np.zeros(len(positions), int)
    cells[beside] = _cells(positions[beside], distances[beside], layer.step)
    fitted_and_held = (predicted & (draws > UNSEEN_SHARE), predicted & (draws <= UNSEEN_SHARE))
    if min(len(np.unique(cells[rows])) for rows in fitted_and_held) < NEAREST[sample.dim][0]:
        return data.mean

    def averages(base: Field, rows: np.ndarray, steady: np.ndarray) -> list[Averages]:
        """Of what `base` leaves of `steady`: at the fitted tracks, the held-out ones, and all."""
        columns = cells[rows], draws[rows], positions[rows], steady - mean_at(base)(positions[rows])
        parts = draws[rows] > UNSEEN_SHARE, draws[rows] <= UNSEEN_SHARE, slice(None)
        return [Averages.of(*(column[part] for column in columns)) for part in parts]

    kriging, seen = Kriging.learn(data), sample.where(draws > UNSEEN_SHARE)
    with stage("Fitting the mean beside the walls", 2) as advance:
        smooth = _plus(kriging.mean, _time_mean(kriging, seen), layer.space)
        fitted, held, _ = averages(smooth, beside, values[beside])
        kriging = replace(kriging, mean=layer.added(smooth, fitted, held))
        advance(1)
        lacking = _time_mean(kriging, seen)
        unsteady = kriging.predict_unseen(sample, predicted)
        unsteady -= mean_at(lacking)(positions[predicted])
        # The first detail is left out of the base, or its noise would stay.
        base, steady = _plus(smooth, lacking, layer.space), values[predicted] - unsteady
        if layer.slip_shares.any():
            base = layer.continued(base, averages(base, predicted, steady))
        fitted, held, _ = averages(base, predicted, steady)
        return layer.added(base, fitted, held)


def _time_mean(kriging: Kriging, particles: Particles) -> Field:
    """That of the fits, which are less the method's own mean."""
    fewest, most = AVERAGED_SNAPSHOTS
    total = min(AVERAGED_PARTICLES, most * particles.counts.mean())
    snapshots = spread_snapshots(particles, total, fewest)
    steady = sum(fit.astype(float) for fit in kriging.fits(particles, snapshots)) / len(snapshots)
    return Field(particles.times[:1], np.asarray(steady), kriging.space, None, particles.metadata)


def _plus(first: Field | None, second: Field, space: SplineSpace) -> Field:
    values = sum(mean_at(one)(space.nodes) for one in (first, second) if one is not None)
    return replace(second, coefficients=np.asarray(values)[None], space=space)


@dataclass(frozen=True)
class _Layer:
    """The nodes of a fine lattice that are beside the walls.

    step: the lattice's usual one. nodes: (n,), indices. shares: (n,), of the detail at each.
    slip_shares: (n,), of the local polynomials.
    """

    walls: WallConditions
    space: SplineSpace
    step: float
    nodes: np.ndarray
    shares: np.ndarray
    slip_shares: np.ndarray
    patches: Patches

    @classmethod
    def of(cls, data: TrainingData, walls: WallConditions, n_snapshots: int) -> Self:
        assert data.mean is not None and isinstance(data.mean.space, SplineSpace)
        domain, lines, spacing = (
            walls.domain,
            data.resolution.kriging_lines,
            data.resolution.spacing,
        )
        finer = min(MOST_NODES / prod(map(len, lines)), n_snapshots / 2) ** (1 / domain.dim)
        so_far = (len(data.mean.space.lines[0]) - 1) // (len(lines[0]) - 1)
        parts = max(min(int(finer), MOST_PARTS), so_far)
        space = SplineSpace.on(tuple(subdivided(line, parts) for line in lines), domain)
        step = float(np.prod([np.diff(line).mean() for line in space.lines]) ** (1 / domain.dim))

        distances = walls.distances(space.nodes, GONE * spacing)
        nodes = np.flatnonzero(np.isfinite(distances))
        points, distances = space.nodes[nodes], distances[nodes]
        fluid = domain.contains(points)
        centres = group_means(_cells(points[fluid], distances[fluid], step, 2), points[fluid])
        shares, slip_shares = _shares(distances / spacing), np.zeros(len(nodes))
        if slipping := {name: one for name, one in walls.conditions.items() if one == SLIP}:
            to_slip = WallConditions(domain, slipping).distances(points, GONE * spacing)
            slip_shares = _shares(to_slip / spacing)
        return cls(walls, space, step, nodes, shares, slip_shares, Patches.over(points, centres))

    def continued(self, base: Field, rests: list[Averages]) -> Field:
        """`base`, with local polynomials beside the walls where the fluid slips.

        rests: what it leaves at the fitted tracks, at the held-out ones, and at all.
        """
        cells = (replace(one, values=one.values + mean_at(base)(one.centroids)) for one in rests)
        coefficients = base.coefficients[:].copy()
        change = local_polynomials(self.patches, *cells) - coefficients[0, self.nodes]
        coefficients[0, self.nodes] += self.slip_shares[:, None] * change
        return replace(base, coefficients=coefficients)

    def added(self, base: Field, fitted: Averages, held: Averages) -> Field:
        """`base` plus the kriging of what it leaves in the cells."""
        spacing, patches, sampler = WALL_STEP * self.step, self.patches, None
        if self.walls:
            sampler = WallSampler(self.walls, spacing, base.n_components, base)
        covariance = fitted.covariance(held, sampler, spacing)
        around = fitted.around(patches.centres, sampler)
        detail = patches.blended(around.predict(covariance, patches.offsets, patches.first_row))
        coefficients = base.coefficients[:].copy()
        coefficients[0, self.nodes] += self.shares[:, None] * detail
        return replace(base, coefficients=coefficients)


def _shares(distances: np.ndarray) -> np.ndarray:
    """From 1 to 0 with two continuous derivatives. The unit is the distance between particles."""
    ramp = np.interp(distances, (WHOLE, GONE), (1, 0))
    return ramp**3 * (10 - 15 * ramp + 6 * ramp**2)


def _cells(points: np.ndarray, distances: np.ndarray, step: float, width: int = 1) -> np.ndarray:
    """Labels from 0 of cells that are `width` steps wide at the wall, and grow away from it."""
    levels = np.floor(np.log2((2 * distances / (FINEST_LAYER * step)).clip(1)))
    places = np.floor(points / (width * step * 2 ** levels[:, None]))
    keys = np.column_stack([levels, places - places.min(axis=0)]).astype(np.int64)
    return np.unique(np.ravel_multi_index(keys.T, keys.max(axis=0) + 1), return_inverse=True)[1]
