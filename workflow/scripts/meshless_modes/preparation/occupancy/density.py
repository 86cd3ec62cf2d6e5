"""The usual density of the particles where there is fluid, and how evenly they are spread."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.geometry.domains import ball_measure
from meshless_modes.model.particles import Particles
from meshless_modes.support.machine import parallel_map

# The sampled snapshots hold this many particles, within these numbers. The emptiest few join them.
SAMPLED_PARTICLES, SAMPLED_SNAPSHOTS, EMPTIEST = 200_000, (10, 48), 3
NEIGHBOURS = 12
# Of the logarithm of the volume for each particle, as that many random neighbours measure it.
RANDOM_SCATTER = 0.33
EVEN_SCATTER = 0.5  # of that: below it, the particles are evenly spread
FULL_SHARE = 0.9  # of the fullest snapshot's particles: one with more is not thinned
CLOSE_SHARE = 0.05
MEASURED_PARTICLES = 300  # for the density of a whole snapshot
MEASURED_PLACES, AVERAGED_PLACES = (4000, 20_000), 40  # in all, and for the density at one place
INDEPENDENT_NEIGHBOUR = 4 * NEIGHBOURS  # the first whose neighbours are mostly others


@dataclass(frozen=True)
class Density:
    """How a sample of the snapshots is seeded.

    snapshots: their indices. trees: of their positions.
    places: (n, dim), particles amid others. volumes: (n,), the volume for each particle there.
    """

    n_particles: float
    snapshots: np.ndarray
    trees: list["scipy.spatial.KDTree"]
    places: np.ndarray
    volumes: np.ndarray

    @classmethod
    def of(cls, particles: Particles) -> Self | None:
        """None if the snapshots hold too few particles to tell a hole."""
        counts = particles.counts
        usable = np.flatnonzero(counts > 2 * NEIGHBOURS)
        if len(usable) < 2 or particles.dim > 3:
            return None
        wanted = int(np.clip(SAMPLED_PARTICLES / counts[usable].mean(), *SAMPLED_SNAPSHOTS))
        # One from each part of the record, at random: a stride could lock on to the flow's period.
        random = np.random.default_rng(0)
        parts = np.array_split(usable, min(wanted, len(usable)))
        emptiest = usable[np.argsort(counts[usable], kind="stable")[:EMPTIEST]]
        snapshots = np.union1d([random.choice(part) for part in parts], emptiest)
        trees = [tree_of(particles.positions[at]) for at in snapshots]

        count = int(np.clip(4 * counts[usable].mean(), *MEASURED_PLACES) / len(trees))
        chosen = [_some_of(tree, count) for tree in trees]
        volumes, amid = map(np.concatenate, zip(*map(_crowding, trees, chosen), strict=True))
        places = np.concatenate(chosen)
        if amid.sum() <= AVERAGED_PLACES:
            return None
        return cls(counts[usable].mean(), snapshots, trees, places[amid], volumes[amid])

    def spacings(self, points: np.ndarray) -> np.ndarray:
        """The usual distance between particles at `points`, while they are fluid: (n,)."""
        return self._usual_volumes[self._tree.query(points)[1]] ** (1 / points.shape[1])

    @property
    def spacing(self) -> float:
        """The median of those over the particles."""
        return float(np.median(self.volumes) ** (1 / self.places.shape[1]))

    @cached_property
    def _tree(self) -> "scipy.spatial.KDTree":
        return tree_of(self.places)

    @cached_property
    def _usual_volumes(self) -> np.ndarray:
        near = self._tree.query(self.places, AVERAGED_PLACES)[1]
        return np.median(self.volumes[near], axis=1)

    @cached_property
    def scatter(self) -> float:
        """That of the density between nearby places of one snapshot, over that of random points."""
        ratios = []
        for tree in self.trees:
            points = _some_of(tree, MEASURED_PLACES[0] // len(self.trees))
            apart = tree.query(points, [min(INDEPENDENT_NEIGHBOUR, tree.n)])[1][:, 0]
            (here, amid), (there, also) = (
                _crowding(tree, one) for one in (points, tree.data[apart])
            )
            ratios.append(np.log(here[amid & also] / there[amid & also]))
        spread = scipy.stats.median_abs_deviation(np.concatenate([[0], *ratios]), scale="normal")
        return float(spread / 2**0.5 / RANDOM_SCATTER)

    @property
    def is_even(self) -> bool:
        return self.scatter < EVEN_SCATTER

    @cached_property
    def keeps_apart(self) -> bool:
        """Whether few particles come within half a spacing of another, as under strain they do."""
        shares = []
        for tree in self.trees:
            points = _some_of(tree, MEASURED_PARTICLES)
            shares.append(np.mean(tree.query(points, [2])[0][:, 0] < self.spacings(points) / 2))
        return bool(max(shares) < CLOSE_SHARE)

    @cached_property
    def of_samples(self) -> np.ndarray:
        """Each sampled snapshot's density where it has particles, over the usual one."""
        return np.median(self._median_volumes) / self._median_volumes

    def thinning(self, tree: "scipy.spatial.KDTree") -> float:
        """The same for any snapshot, but at most 1."""
        if tree.n <= NEIGHBOURS:
            return tree.n / self.n_particles
        if tree.n > FULL_SHARE * max(one.n for one in self.trees):
            return 1.0
        return min(float(np.median(self._median_volumes)) / _median_volume(tree), 1.0)

    @cached_property
    def _median_volumes(self) -> np.ndarray:
        return np.array(list(parallel_map(_median_volume, self.trees)))


def tree_of(points: np.ndarray) -> "scipy.spatial.KDTree":
    return scipy.spatial.KDTree(points, balanced_tree=False)


def _some_of(tree: "scipy.spatial.KDTree", count: int) -> np.ndarray:
    return tree.data[np.random.default_rng(tree.n).permutation(tree.n)[:count]]


def volumes_around(
    tree: "scipy.spatial.KDTree", points: np.ndarray, are_particles: bool = False
) -> np.ndarray:
    """The volume for each particle around `points`, (n,). A particle is not its own neighbour."""
    ranks = np.arange(NEIGHBOURS) + (2 if are_particles else 1)
    return _volumes(tree.query(points, ranks)[0], tree.m)


def _volumes(distances: np.ndarray, dim: int) -> np.ndarray:
    # The ball that reaches the j-th neighbour holds j particles on average.
    return ball_measure(1, dim) * (distances**dim).mean(axis=1) / ((NEIGHBOURS + 1) / 2)


def _crowding(tree: "scipy.spatial.KDTree", points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The volume for each particle around some of them, and which half lies most amid others.

    At an edge or in a splash, a particle's neighbours lie to one side, and seem sparse.
    """
    distances, near = (found[:, 1:] for found in tree.query(points, NEIGHBOURS + 1))
    volumes = _volumes(distances, tree.m)
    offsets = np.linalg.norm(tree.data[near].mean(axis=1) - points, axis=1)
    lopsided = offsets / distances[:, -1].clip(1e-300)
    return volumes, (lopsided <= np.median(lopsided)) & (volumes > 0)


def _median_volume(tree: "scipy.spatial.KDTree") -> float:
    return max(float(np.median(_crowding(tree, _some_of(tree, MEASURED_PARTICLES))[0])), 1e-300)
