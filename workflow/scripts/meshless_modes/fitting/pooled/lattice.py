"""Radial functions on a regular lattice, and their nearly orthonormal combinations.

A *state* holds the coefficients of those combinations: (n_components, n_nodes, n_slots), with time
last. Errors that are independent between particles are nearly independent between its entries.
"""

from collections.abc import Sequence
from math import prod

import numpy as np
from scipy import ndimage, sparse

from meshless_modes.fitting.rbf.basis import KERNEL_POWER, RbfBasis
from meshless_modes.model.geometry.domains import Domain

# In spacings. The functions sum to a constant within 0.2%, and are 1e-5 at the stencil's edge.
RADIUS = 2.1
STENCIL = 4
# The product of this profile along each axis is close to the radial kernel.
PROFILE_POWER = KERNEL_POWER + 0.25
# Damps the roughest combinations, and those that barely reach into the domain. The profiles say
# little about them, and scaled to full size they feed their own noise back into the prior.
GRAM_SHIFT = 0.2
PROBES_PER_CELL = 8


class Lattice:
    """Nodes at the centres of cells that tile the bounding box, and one layer of nodes outside."""

    def __init__(self, domain: Domain, spacing: float) -> None:
        lower, upper = domain.bounds
        self.domain, self.spacing = domain, spacing
        self.shape = tuple(np.ceil((upper - lower) / spacing).astype(int) + 2)
        self.size = int(prod(self.shape))
        self.origin = (lower + upper - spacing * (np.array(self.shape) - 1)) / 2
        self.nodes = self.origin + spacing * np.indices(self.shape).reshape(domain.dim, -1).T
        self._mixers = []
        for axis in range(domain.dim):
            profiles = self._profiles(axis, self)
            values, vectors = np.linalg.eigh(profiles.T @ profiles)
            self._mixers.append((vectors / np.sqrt(values + GRAM_SHIFT)) @ vectors.T)

    def _profiles(self, axis: int, finest: "Lattice") -> np.ndarray:
        """The functions along one axis, at probes, scaled so that sums of products integrate."""
        lower, upper = (bound[axis] for bound in self.domain.bounds)
        count = PROBES_PER_CELL * finest.shape[axis]
        step = (upper - lower) / count
        probes = (lower + step * (np.arange(count) + 0.5) - self.origin[axis]) / self.spacing
        offsets = (probes[:, None] - np.arange(self.shape[axis])) / RADIUS
        return np.maximum(1 - offsets**2, 0) ** PROFILE_POWER * np.sqrt(step / finest.spacing)

    def mix(self, state: np.ndarray) -> np.ndarray:
        """The weights of the radial functions, shaped as `state`. The map is its own transpose."""
        return _along_axes(self._mixers, state)

    def resample(self, state: np.ndarray, coarser: "Lattice") -> np.ndarray:
        """The state on this lattice of the field that `state` is on a coarser one."""
        maps = []
        for axis, (own, other) in enumerate(zip(self._mixers, coarser._mixers, strict=True)):
            fine, coarse = self._profiles(axis, self) @ own, coarser._profiles(axis, self) @ other
            maps.append(np.linalg.lstsq(fine, coarse, rcond=0.03)[0])
        return _along_axes(maps, state)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The index of the node nearest each of `points`, (n, dim)."""
        index = np.rint((points - self.origin) / self.spacing).astype(np.intp)
        return np.ravel_multi_index(tuple(index.T), self.shape, mode="clip")

    def design(self, points: np.ndarray, slots: np.ndarray, n_slots: int) -> sparse.csr_array:
        """The radial functions at points in given time slots: (n, n_nodes * n_slots)."""
        closeness = np.ones((1, len(points)), np.float32)
        corner, steps = np.zeros(len(points), np.int32), np.zeros(1, np.int32)
        reach = np.arange(STENCIL, dtype=np.int32)
        for along, origin, count in zip(points.T, self.origin, self.shape, strict=True):
            place = (along - origin) / self.spacing
            first = np.clip(np.floor(place) - 1, 0, max(count - STENCIL, 0)).astype(np.int32)
            offsets = (place - first).astype(np.float32) - reach[:count, None].astype(np.float32)
            closeness = (closeness[:, None] - (offsets / RADIUS) ** 2).reshape(-1, len(points))
            corner = corner * int(count) + first
            steps = (steps[:, None] * int(count) + reach[:count]).ravel()
        np.maximum(closeness, 0, out=closeness)
        values = closeness.copy()
        for _ in range(KERNEL_POWER - 1):
            values *= closeness
        columns = (corner * n_slots + slots.astype(np.int32))[:, None] + steps * n_slots
        starts = len(steps) * np.arange(len(points) + 1, dtype=np.int32)
        shape = (len(points), self.size * n_slots)
        return sparse.csr_array((values.T.ravel(), columns.ravel(), starts), shape=shape)

    def smooth(self, values: np.ndarray, width: float) -> np.ndarray:
        """A Gaussian average over nodes, `width` spacings wide, of (n, n_nodes, ...)."""
        gaps = (np.subtract.outer(np.arange(count), np.arange(count)) for count in self.shape)
        bells = [np.exp(-0.5 * (gap / width) ** 2) * (abs(gap) <= 4 * width) for gap in gaps]
        return _along_axes([bell / bell.sum(axis=1).max() for bell in bells], values)

    def fluid_share(self) -> np.ndarray:
        """The share of each node's cell that is fluid, (n_nodes,)."""
        shifts = np.indices((3,) * self.domain.dim).reshape(self.domain.dim, -1).T - 1
        inside = [self.domain.contains(self.nodes + self.spacing * shift / 3) for shift in shifts]
        return np.mean(inside, axis=0)

    def basis(self) -> tuple[RbfBasis, np.ndarray]:
        """The functions that reach the fluid, and the indices of their nodes."""
        near = ndimage.maximum_filter(self.fluid_share().reshape(self.shape) > 0, STENCIL + 3)
        kept = np.flatnonzero(near)
        kept = kept[np.argsort(self.nodes[kept, np.argmax(self.shape)], kind="stable")]
        return RbfBasis(self.nodes[kept], RADIUS * self.spacing, self.domain), kept


def _along_axes(matrices: Sequence[np.ndarray], values: np.ndarray) -> np.ndarray:
    """One matrix applied along each axis of the lattice, to (n, n_nodes, ...)."""
    count, rest, before = len(values), values.shape[2:], len(values)
    for matrix in matrices:
        values = matrix.astype(values.dtype) @ values.reshape(before, matrix.shape[1], -1)
        before *= len(matrix)
    return values.reshape(count, -1, *rest)
