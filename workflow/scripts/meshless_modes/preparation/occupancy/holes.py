"""Where the fluid is not: the holes among a snapshot's particles that chance cannot explain.

A hole is a union of empty balls. Among random points, each ball must usually hold several
particles, and the hole must hold more in other snapshots than any chance gap would. Evenly spread
particles, such as SPH's, leave no chance gaps, so every gap wider than their spacing counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy

from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.region import SeededRegion
from meshless_modes.model.particles import Particles
from meshless_modes.model.runs import own_clock
from meshless_modes.model.splines import nodes_of
from meshless_modes.preparation.occupancy.density import NEIGHBOURS, Density, tree_of
from meshless_modes.support.machine import parallel_map

# The usual state of a place is one that this share of the snapshots is fuller than. A mean would
# count the times when it is empty.
FULLER_SHARE = 0.1
SMALLEST_EVEN_HOLE = 6  # in particles: a few vectors that a grid has lost are no hole
# That of a false hole in a snapshot, where none, one or both of the frames beside it have a hole.
CHANCES = (1 / 500, 1 / 30, 1 / 2)
# A record has holes if this share of its snapshots has one, or if one of them is certain.
OFTEN = 0.25
CLUSTERED = 1.1  # the scatter of the density, over that of random points, that chance can give
FAR = 3  # spacings: clearances are known up to this


class Boundary(NamedTuple):
    """How the fluid's boundary lies to the particles, in their spacings.

    ball: the radius of the smallest empty ball that counts.
    offset: how far the fluid reaches into such balls, on average.
    scatter: the rms error of a boundary that is placed there.
    smoothing: the width of the Gaussian that takes chance dents out of it.
    """

    ball: float
    offset: float
    scatter: float
    smoothing: float


# The offsets and scatters are those of a flat boundary. For random points they go by dimension.
EVEN = Boundary(1.1, 0.5, 0.15, 0)
RANDOM = {
    1: Boundary(8, 1, 1, 0),
    2: Boundary(1.6, 0.48, 0.33, 1.1),
    3: Boundary(1.25, 0.32, 0.25, 0.9),
}


@dataclass(frozen=True)
class Gaps:
    """The unions of empty balls in one snapshot. Each array is over the lattice, flattened.

    tree: of the particles. centres: marks those of the balls.
    distances: to the nearest particle at those, and no less elsewhere; inf where no fluid can be.
    labels: of the gap that each node is in, from 1, or 0.
    missing: (n_gaps + 1,), the particles that each gap usually holds.
    """

    tree: "scipy.spatial.KDTree"
    distances: np.ndarray
    centres: np.ndarray
    labels: np.ndarray
    missing: np.ndarray


class HoleFinder:
    """Finds holes at the nodes of the lattice with these `lines`, within `domain`.

    cautious: take the particles for random points, and overlook what is nearly always empty.
    """

    def __init__(
        self,
        particles: Particles,
        domain: Domain,
        density: Density,
        lines: tuple[np.ndarray, ...],
        cautious: bool = False,
    ) -> None:
        self._particles, self._domain, self._density = particles, domain, density
        self._clocks = own_clock(particles.times, particles.metadata.runs)
        self._cautious, self._is_even = cautious, density.is_even and not cautious
        self.boundary = EVEN if self._is_even else RANDOM[domain.dim]
        steps = np.array([np.median(np.diff(line)) for line in lines])
        self.nodes_in_a_spacing = density.spacing / steps

        # An inferred domain ends where the fluid has reached, so balls must come in from beyond it.
        is_open = isinstance(domain, SeededRegion) and not cautious
        margins = np.zeros(domain.dim, int)
        if is_open:
            margins += np.ceil(self.boundary.ball * self.nodes_in_a_spacing).astype(int) + 1
        self._own = tuple(
            slice(one, one + len(line)) for line, one in zip(lines, margins, strict=True)
        )
        lines = tuple(
            np.pad(line, one, "reflect", reflect_type="odd")
            for line, one in zip(lines, margins, strict=True)
        )
        self._lines, self._shape, self._nodes = lines, tuple(map(len, lines)), nodes_of(lines)
        inside = domain.contains(self._nodes)
        self._open = inside | is_open

        coarse = nodes_of(tuple(line[::2] for line in lines))
        self.spacings = self._from_coarse(density.spacings(coarse))
        volumes = reduce(np.multiply.outer, map(np.gradient, lines)).ravel()
        # Beyond an inferred domain too, so that a thin layer of air under its top counts.
        self._expected = volumes / self.spacings**domain.dim
        self._radii = self.boundary.ball * self.spacings
        self._rarely_seeded = np.zeros(len(self._nodes), bool)
        if not self._is_even:
            self._measure_usual_gaps(coarse)
            # Balls from beyond a face that has particles all along it would only dent the fluid.
            at_faces = self._rarely_seeded.reshape(self._shape)[self._own]
            self._open &= inside | np.pad(at_faces, margins[:, None], "edge").ravel()

    def _measure_usual_gaps(self, coarse: np.ndarray) -> None:
        """Widen the balls where the seeding is thin, or a wall leaves them less room."""
        trees, dim = self._density.trees, self._domain.dim
        densities = self._density.of_samples
        found = np.array(
            list(parallel_map(lambda one: one.query(coarse, [1, NEIGHBOURS])[0], trees))
        )
        reaches = found[..., 1] * densities[:, None] ** (1 / dim)
        nearest, usual = (
            self._from_coarse(np.quantile(one, FULLER_SHARE, axis=0))
            for one in (found[..., 0], reaches)
        )
        # Other snapshots say little of a place that is hardly ever fluid, so the spacing must.
        if not self._cautious:
            self._rarely_seeded = nearest > self._radii
        self._radii = np.where(self._rarely_seeded, self._radii, usual)
        self._sampled = [
            (self._nearest_nodes(tree.data), density)
            for tree, density in zip(trees, densities, strict=True)
        ]

    def finds_any(self) -> bool:
        """Whether the sampled snapshots show holes where others have particles."""
        snapshots = self._density.snapshots.tolist()
        count, with_holes = self._density.n_particles, 0
        certain = self._chance_limit(count * len(snapshots), CHANCES[0] ** 2)
        for gaps in parallel_map(self._gaps, snapshots):
            with_holes += int(gaps.missing.max() > self._chance_limit(count))
            if gaps.missing.max() > certain or with_holes >= OFTEN * len(snapshots):
                return True
        return False

    def clearances(self, first: int = 0) -> Iterator[np.ndarray]:
        """For each snapshot from `first` on, the signed distance to a hole, in spacings."""
        count = len(self._particles)
        gaps = chain(parallel_map(self._gaps, range(max(first - 1, 0), count)), [None])

        def with_neighbours() -> Iterator[tuple[int, Gaps, list[Gaps]]]:
            before, now = next(gaps) if first else None, next(gaps)
            for snapshot, after in enumerate(gaps, first):
                assert now is not None
                yield snapshot, now, [one for one in (before, after) if one is not None]
                before, now = now, after

        return parallel_map(lambda one: self._clearance(*one), with_neighbours())

    def _gaps(self, snapshot: int) -> Gaps:
        tree, free = tree_of(self._particles.positions[snapshot]), self._open.copy()
        for body in self._domain.moving_bodies:
            free[free] = ~body.covers(self._nodes[free], self._clocks[snapshot])
        density = 1.0 if self._is_even else self._density.thinning(tree)
        radii = self._radii / density ** (1 / self._domain.dim)
        distances = np.where(free, self._upper_bounds(tree.data), np.inf)
        doubtful = free & (distances > radii)
        distances[doubtful] = tree.query(self._nodes[doubtful])[0]
        centres = free & (distances > radii)
        touching = np.ones((3,) * self._domain.dim)
        labels, count = scipy.ndimage.label(centres.reshape(self._shape), touching)
        if count == 0:
            return Gaps(tree, distances, centres, labels.ravel(), np.zeros(1))
        nearest, depths = self._depths(centres, distances)
        labels = np.where(free & (depths > 0), labels.ravel()[nearest], 0)
        missing = density * self._usually_held(labels, count)
        missing[0] = 0
        return Gaps(tree, distances, centres, labels, missing)

    def _upper_bounds(self, positions: np.ndarray) -> np.ndarray:
        """Each node's distance to some particle, a close one if a node beside it has one.

        That rules out most nodes, far more quickly than a search for the nearest does.
        """
        owners = np.zeros(self._shape, np.intp)
        owners.flat[self._nearest_nodes(positions)] = np.arange(len(positions))
        beside = scipy.ndimage.maximum_filter(owners, 3)
        offsets = self._nodes - positions[np.where(owners > 0, owners, beside).ravel()]
        return np.sqrt(np.einsum("nd,nd->n", offsets, offsets))

    def _usually_held(self, labels: np.ndarray, count: int) -> np.ndarray:
        if self._is_even:
            return np.bincount(labels, self._expected, count + 1)
        others = np.where(self._rarely_seeded, 0, labels)
        held = [np.bincount(others[at], minlength=count + 1) / one for at, one in self._sampled]
        fuller = np.quantile(held, 1 - FULLER_SHARE, axis=0)
        # That quantile of a Poisson count is about z root(mean) above its mean.
        z = scipy.special.ndtri(1 - FULLER_SHARE)
        usual = (np.sqrt(fuller + z**2 / 4) - z / 2) ** 2
        return usual + np.bincount(labels, self._expected * self._rarely_seeded, count + 1)

    def _chance_limit(self, n_places: float, chance: float = CHANCES[0]) -> float:
        """The most particles that a chance gap at any of so many places would usually hold."""
        if self._is_even and self._density.keeps_apart:
            return SMALLEST_EVEN_HOLE
        # A ball that usually holds m is empty with a chance of exp(-m). A gap can take other shapes
        # too, and particles that cluster leave wider ones.
        allowance = (1 + self._domain.dim / 5) * max(self._density.scatter / CLUSTERED, 1) ** 2
        return allowance * np.log(n_places / chance)

    def _holes(self, gaps: Gaps, neighbours: list[Gaps]) -> np.ndarray:
        """Marks the gaps that are holes, (n_gaps + 1,).

        A smaller one counts where the frames beside it have a hole, since holes last.
        """
        limit = self._chance_limit(self._density.n_particles)
        holes, sides = gaps.missing > limit, np.zeros(len(gaps.labels), int)
        for other in neighbours:
            sides += (other.missing > limit)[other.labels]
        for count in range(1, sides.max() + 1):
            there = sides >= count
            limit = self._chance_limit(self._expected[there].sum() + 1, CHANCES[count])
            continued = np.bincount(gaps.labels[there & gaps.centres], minlength=len(holes)) > 0
            holes |= continued & (gaps.missing > limit)
        return holes

    def _clearance(self, snapshot: int, gaps: Gaps, neighbours: list[Gaps]) -> np.ndarray:
        clearance, offset = np.full(len(self._nodes), float(FAR)), self.boundary.offset
        may_be_fluid = np.isfinite(gaps.distances)

        def to_fluid(marks: np.ndarray) -> np.ndarray:
            return gaps.tree.query(self._nodes[marks])[0] / self.spacings[marks]

        if (centres := gaps.centres & self._holes(gaps, neighbours)[gaps.labels]).any():
            depths = self._depths(centres, gaps.distances)[1]
            clearance = (offset - depths / self.spacings).clip(-FAR, FAR)
            if self.boundary.smoothing:
                clearance = self._smoothed(clearance.reshape(self._shape)).ravel()
            # Whatever the smoothing does, a particle is in the fluid.
            near = may_be_fluid & ~gaps.centres & (clearance < offset)
            clearance[near] = np.maximum(clearance[near], offset - to_fluid(near))
        if (solids := self._particles.solids) is not None and solids.counts[snapshot]:
            to_solid = tree_of(solids[snapshot]).query(self._nodes)[0] / self.spacings
            near = may_be_fluid & (to_solid < 2 * FAR)
            clearance[near] = np.minimum(clearance[near], (to_solid[near] - to_fluid(near)) / 2)
        return clearance.reshape(self._shape)[self._own]

    def _smoothed(self, values: np.ndarray) -> np.ndarray:
        """With Tukey's twicing, as one pass would shrink every round hole."""
        widths = self.boundary.smoothing * self.nodes_in_a_spacing
        once = scipy.ndimage.gaussian_filter(values, widths)
        return once + scipy.ndimage.gaussian_filter(values - once, widths)

    def _depths(self, centres: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each node, the nearest of `centres`, and how deep in that one's empty ball it is."""
        indices = scipy.ndimage.distance_transform_edt(
            ~centres.reshape(self._shape), 1 / self.nodes_in_a_spacing, False, True
        )
        nearest = np.ravel_multi_index(indices, self._shape).ravel()
        offsets = self._nodes - self._nodes[nearest]
        return nearest, distances[nearest] - np.sqrt(np.einsum("nd,nd->n", offsets, offsets))

    def _nearest_nodes(self, points: np.ndarray) -> np.ndarray:
        middles = ((line[1:] + line[:-1]) / 2 for line in self._lines)
        indices = list(map(np.searchsorted, middles, points.T))
        return np.asarray(np.ravel_multi_index(indices, self._shape))

    def _from_coarse(self, values: np.ndarray) -> np.ndarray:
        """From every other node along each axis to all."""
        halves = [np.arange(count) // 2 for count in self._shape]
        return values.reshape([half[-1] + 1 for half in halves])[np.ix_(*halves)].ravel()
