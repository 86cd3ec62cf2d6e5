"""The Reynolds stresses that the particles show beyond a fit, less their noise.

A fit passes close to its own particles, so their residuals hide what it loses between them. Instead
the fit's products at each node are held against those of the nearest particle. The difference is
the residuals' covariance and their cross term with the fit, wherever the particles happen to be.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from meshless_modes.fitting.bsplines import Stencils
from meshless_modes.fitting.validation.holdout import spread_snapshots, track_draws
from meshless_modes.fitting.validation.noise import REACH, AlongTracks, noise_between_neighbours
from meshless_modes.model.clock import usual_step
from meshless_modes.model.field import Field
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.nodal import Nodal, kinetic_energies, outer
from meshless_modes.model.particles import Particles
from meshless_modes.model.splines import SplineSpace, lattice_of
from meshless_modes.preparation.checks.quantities import value_scales
from meshless_modes.support.arrays import SMALL_SLAB, slabs
from meshless_modes.support.machine import parallel_map

MOST_NODES = 30_000
# The sample is this share of the rows, within these numbers of them. Close frames add little.
SAMPLED_SHARE, SAMPLED_ROWS = 1 / 3, (20_000, 100_000)
FEWEST_SNAPSHOTS = 4
GROUPS, SEED = 8, 3  # of tracks: what they disagree on is chance
SIGNIFICANT = 2  # standard errors
LEVEL_WIDTH, LEAST_LEVEL = 2, 0.1  # in nodes, and of the mean energy
CHANCE_MARGIN = 2  # detail is kept where its power is over this many times that of chance


@dataclass(frozen=True)
class Sample:
    """The particles of some `snapshots`, with values less the fit's mean.

    excess: (n, c, c), as `AlongTracks.excess` gives it, or None if the tracks cannot tell it.
    """

    snapshots: np.ndarray
    particles: Particles
    excess: np.ndarray | None

    @classmethod
    def of(cls, particles: Particles, snapshots: np.ndarray, means: list[Field]) -> Self:
        reach = 0 if particles.track_ids is None else REACH
        near = snapshots[:, None] + np.arange(-reach, reach + 1)
        near = np.unique(near.clip(0, len(particles) - 1))
        around = particles.take(near).loaded()
        mean = sum(one.evaluate(around.positions.rows[:], 0) for one in means)
        rows = np.repeat(np.isin(near, snapshots), around.counts)

        along, measured = AlongTracks.of(around, usual_step(particles.times)), around.values.rows[:]
        read = particles.metadata.settings.get("read", {})
        differenced = bool(read.get("differenced")) and particles.n_components == particles.dim
        # Smoothing has taken some flow and some noise off the fitted values, by amounts unknown.
        values = (along.central_differences(around) if differenced else measured) - mean
        if along.can_tell_noise(values / value_scales(particles.metadata), rows):
            rows &= np.isfinite(values[:, 0])
            excess = along.excess(values, rows, differenced)
        else:
            values, excess = measured - mean, None
        kept = around.with_values(values).where(rows)
        return cls(near[kept.counts > 0], kept.without_empty_snapshots(), excess)


def measure_missed_stresses(field: Field, particles: Particles) -> Field | None:
    """A field's `missed_stresses`, from the particles that it was fitted to.

    Its settings hold what `reynolds_stresses` reports of them. None for a record that is too short.
    """
    if len(field) < FEWEST_SNAPSHOTS:
        return None
    wanted = np.clip(SAMPLED_SHARE * particles.counts.sum(), *SAMPLED_ROWS)
    snapshots = spread_snapshots(particles, wanted, FEWEST_SNAPSHOTS)
    lattice = lattice_of(field.space, most=MOST_NODES)
    with threadpool_limits(1):
        nodal = Nodal(field, lattice)
        _, steady, covariance = nodal.moments(snapshots)
        means = [Field(field.times[:1], steady[None], lattice), *filter(None, [field.mean])]
        sample = Sample.of(particles, snapshots, means)
        volumes, residuals, differences = _against_nearest(nodal, steady, covariance, sample)
        cells = Cells.of(lattice, sample.particles)
        noise, record = _noise(field, sample, cells)
        differences -= volumes[:, None, None] * noise[cells.nodes]
        # What the fit's mean lacks is steady, and no stress.
        lacking = cells.smooth(residuals, volumes)[cells.nodes]
        cross = residuals[:, :, None] * lacking[:, None]
        differences -= cross + cross.mT - volumes[:, None, None] * outer(lacking)
        # A fit misses most where there is most, so it is the share that is taken to be smooth.
        levels = cells.levels(kinetic_energies(field, covariance).clip(0), volumes)
        missed = levels[:, None, None] * cells.smooth(differences, volumes * levels[cells.nodes])
    energies = kinetic_energies(field, differences)
    record |= {
        "missed_energy": float(energies.sum() / volumes.sum()),
        "energy_error": cells.standard_error(energies, volumes),
    }
    return Field(
        field.times[:1],
        missed.reshape(1, len(steady), -1),
        lattice,
        metadata=Metadata(settings=record),
    )


def _against_nearest(
    nodal: Nodal, steady: np.ndarray, covariance: np.ndarray, sample: Sample
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The volume nearest to each particle, and its values and products less the fit's over that.

    (n,), (n, c) and (n, c, c). `steady` and `covariance` are the fit's, at the nodes. Each product
    is taken less the covariance at its own place, so that a change of stress is not smeared.
    """
    lattice, particles, count = nodal.space, sample.particles, steady.shape[1]
    assert isinstance(lattice, SplineSpace)
    # In a wall the fit means nothing. Only a very thin domain has no node outside its walls.
    weights = lattice.metric.data * lattice.domain.contains(nodal.nodes)
    weights = weights if weights.any() else lattice.metric.data

    def of_snapshots(part: slice) -> np.ndarray:
        snapshots, sums = sample.snapshots[part], []
        fits, fluid = nodal.values(snapshots) - steady, nodal.fluid(snapshots) & (weights > 0)
        for at, fit, marks in zip(range(part.start, part.stop), fits, fluid, strict=True):
            points, nodes = particles.positions[at], np.flatnonzero(marks)
            nearest = scipy.spatial.KDTree(points).query(nodal.nodes[nodes])[1]
            shape = (len(points), len(fit))
            summing = scipy.sparse.coo_array((weights[nodes], (nearest, nodes)), shape)
            products = (outer(fit) - covariance).reshape(len(fit), -1)
            sums.append(summing @ np.column_stack([np.ones(len(fit)), fit, products]))
        return np.concatenate(sums)

    parts = slabs((len(particles), *steady.shape), SMALL_SLAB)
    sums = np.concatenate(list(parallel_map(of_snapshots, parts)))
    volumes, first, second = np.split(sums, [1, count + 1], axis=1)
    spline, values = lattice.spline(covariance.reshape(len(steady), -1)), particles.values.rows[:]
    usual = Stencils.at(lattice.lines, particles.positions.rows[:]).gather(spline.c)
    products = volumes * (outer(values).reshape(second.shape) - usual) - second
    return volumes[:, 0], volumes * values - first, products.reshape(-1, count, count)


@dataclass(frozen=True)
class Cells:
    """For each particle, its nearest node of a lattice of this `shape`, and its group of tracks.

    scales: (c,), the sizes of the components.
    """

    shape: tuple[int, ...]
    nodes: np.ndarray
    groups: np.ndarray
    scales: np.ndarray

    @classmethod
    def of(cls, lattice: SplineSpace, particles: Particles) -> Self:
        indices = tuple(
            np.searchsorted((line[1:] + line[:-1]) / 2, along)
            for line, along in zip(lattice.lines, particles.positions.rows[:].T, strict=True)
        )
        groups = (GROUPS * track_draws(particles, SEED)).astype(int)
        scales = value_scales(particles.metadata) * np.ones(particles.n_components)
        shape = lattice.kept.shape
        return cls(shape, np.ravel_multi_index(indices, shape), groups, scales)

    def smooth(self, weighted: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A smooth function at the nodes, from vectors, (n, c), or tensors times their `weights`.

        Gaussian averages of what is left are added at ever smaller widths, each only where the
        groups agree on it. So it is sharp where the particles can tell, and zero where none is.
        """
        scales = self.scales if weighted.ndim == 2 else outer(self.scales)
        sums = self._totals((weighted / scales).reshape(len(weights), -1))
        counts = self._totals(weights[:, None])
        found = np.zeros(sums.shape[1:])
        for width in 2.0 ** np.arange(np.ceil(np.log2(max(self.shape))), -1, -1):
            cover = self._blurred(counts, width).sum(axis=0)
            parts = self._blurred(sums - counts * found, width) / (cover + 1e-3 * cover.mean())
            powers = np.stack([np.square(parts.sum(axis=0)), GROUPS * parts.var(axis=0, ddof=1)])
            power, chance = self._blurred(powers.sum(axis=-1, keepdims=True), 2 * width)
            gain = 1 - CHANCE_MARGIN * chance / np.where(power > 0, power, np.inf)
            found += gain.clip(0) * parts.sum(axis=0)
        return found.reshape(-1, *weighted.shape[1:]) * scales

    def levels(self, energies: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """`energies`, (n_nodes,), blurred and kept above zero. `weights` are the particles'."""
        usual = np.average(energies[self.nodes], weights=weights)
        if usual <= 0:
            return np.ones(len(energies))
        values = np.column_stack([energies[self.nodes] / usual, np.ones(len(weights))])
        sums = self._totals(values * weights[:, None]).sum(axis=0, keepdims=True)
        blurred, cover = self._blurred(sums, LEVEL_WIDTH).reshape(-1, 2).T
        return LEAST_LEVEL + blurred / (cover + 1e-3 * cover.mean())

    def standard_error(self, weighted: np.ndarray, weights: np.ndarray) -> float:
        """Of the weighted mean of all the values, from values times weights, (n,)."""
        departures = np.bincount(self.groups, weighted / weights.sum(), GROUPS)
        departures -= departures.sum() * np.bincount(self.groups, weights, GROUPS) / weights.sum()
        return float(np.sqrt(GROUPS * departures.var(ddof=1)))

    def _totals(self, values: np.ndarray) -> np.ndarray:
        """(n, k) -> (GROUPS, *shape, k)."""
        size = np.prod(self.shape)
        sums = [
            np.bincount(self.groups * size + self.nodes, one, GROUPS * size) for one in values.T
        ]
        return np.stack(sums, axis=-1).reshape(GROUPS, *self.shape, -1)

    def _blurred(self, values: np.ndarray, width: float) -> np.ndarray:
        """(n, *shape, k), averaged with a Gaussian of so many nodes."""
        for axis, count in enumerate(self.shape, 1):
            bells = scipy.linalg.toeplitz(np.exp(-0.5 * np.square(np.arange(count) / width)))
            values = (bells @ values.reshape(*values.shape[: axis + 1], -1)).reshape(values.shape)
        return values


def _noise(field: Field, sample: Sample, cells: Cells) -> tuple[np.ndarray, dict[str, Any]]:
    """What errors add to the particles' products at each node, (n_nodes, c, c); and a record."""

    def energy(tensors: np.ndarray) -> float:
        return float(kinetic_energies(field, tensors).mean())

    noise = np.zeros((np.prod(cells.shape), field.n_components, field.n_components))
    source, lasting = None, 0.0
    if sample.excess is not None:
        is_known = np.isfinite(sample.excess[:, 0, 0])
        noise, source = cells.smooth(np.nan_to_num(sample.excess), is_known), "tracks"
    if (between := noise_between_neighbours(sample.particles)) is not None:
        nugget, error = between
        surplus, margin = energy(nugget - noise[cells.nodes]), SIGNIFICANT * energy(error)
        # Where frames are far apart, the flow too changes from one to the next as noise does.
        if source is None or surplus < -margin:
            noise[:], source = nugget if energy(nugget) > 0 else 0, "neighbours"
        else:
            lasting = max(surplus - margin, 0)
    record = {"noise_energy": energy(noise[cells.nodes]), "lasting_noise_energy": lasting}
    return noise, record | {"noise_from": source}
