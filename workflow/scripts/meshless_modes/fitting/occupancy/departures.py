"""What the errors of the modes are estimated from, where the fluid moves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, repeat
from typing import NamedTuple

import numpy as np
import scipy

from meshless_modes.model.field import Field
from meshless_modes.model.geometry.occupancy import STEPS, Occupancy
from meshless_modes.model.splines import SplineSpace
from meshless_modes.support.arrays import SMALL_SLAB, LazyRows, Rows
from meshless_modes.support.hdf5 import StoredArray

# In spacings of the particles: how far a boundary's errors are alike, if fresh and if lasting.
FRESH_WIDTH, LASTING_WIDTH = 1, 2
CURVED = 1.5  # the error where a boundary bends within a few spacings, over that of a flat one
SHARED_ERROR = 0.5  # of their rms: what may be common to all places and times


class BoundaryError(NamedTuple):
    """The error of a boundary that the particles gave.

    scatter: its rms where it is flat, in widths of the boundary. nodes_in_a_spacing: (dim,).
    lasts: the same particles stay at the boundary, as tracked ones do.
    """

    scatter: float
    nodes_in_a_spacing: np.ndarray
    lasts: bool

    def draws(self, shape: tuple[int, ...], side: int) -> Iterator[np.ndarray]:
        """At a lattice's nodes, in one snapshot after another. Side 0 leans outwards, 1 inwards."""
        random = np.random.default_rng(side)
        widths = (LASTING_WIDTH if self.lasts else FRESH_WIDTH) * self.nodes_in_a_spacing

        def draw() -> np.ndarray:
            noise = scipy.ndimage.gaussian_filter(random.standard_normal(shape, np.float32), widths)
            lean = SHARED_ERROR if side == 0 else -SHARED_ERROR
            return CURVED * self.scatter * ((noise - noise.mean()) / noise.std() + lean)

        return repeat(draw()) if self.lasts else (draw() for _ in count())


def masked_halves(field: Field, halves: StoredArray) -> StoredArray:
    """The halves' departures, (n, 2, n_coefficients, n_components), within the `field`'s fluid."""
    values, times = halves.values, np.asarray(halves.metadata["times"])

    def read(start: int, stop: int, half: int) -> np.ndarray:
        return values[start:stop][:, half]

    shape = (len(times), *values.shape[2:])
    own = (LazyRows(shape, values.dtype, partial(read, half=half)) for half in (0, 1))
    return replace(halves, values=_paired([_within(field, times, rows) for rows in own], values))


def other_boundaries(field: Field, halves: StoredArray, error: BoundaryError | None) -> StoredArray:
    """How two sharp boundaries, each moved by its `error`, change `field`: as its `halves`."""
    occupancy, space, own = field.occupancy, field.space, field.coefficients
    assert occupancy is not None and isinstance(space, SplineSpace)
    snapshots = np.searchsorted(field.times, halves.metadata["times"])
    times = field.times[snapshots]

    def read(start: int, stop: int) -> np.ndarray:
        return field.unmasked_at(snapshots[start:stop])

    unmasked = LazyRows((len(times), *own.shape[1:]), own.dtype, read)
    others = (replace(space, domain=_sharp(occupancy, snapshots, error, side)) for side in (0, 1))
    both = [_within(replace(field, space=other), times, unmasked) for other in others]
    return replace(halves, values=_paired(both, halves.values, _within(field, times, unmasked)))


def _sharp(
    occupancy: Occupancy, snapshots: np.ndarray, error: BoundaryError | None, side: int
) -> Occupancy:
    """At those snapshots, with each node either fluid or not. Given bodies join the clearances."""
    shape = tuple(map(len, occupancy.lines))
    shifts = repeat(np.zeros(1)) if error is None else error.draws(shape, side)
    clearances = np.empty((len(snapshots), *shape), np.int8)
    for row, at, shift in zip(clearances, snapshots.tolist(), shifts, strict=False):
        is_fluid = np.ones(shape, bool)
        if occupancy.covered is not None:
            is_fluid &= occupancy.covered[at] < STEPS / 2
        if occupancy.clearances is not None:
            is_fluid &= occupancy.clearances[at] + STEPS * shift > 0
        row[:] = np.where(is_fluid, STEPS, -STEPS)
    times = occupancy.times[snapshots]
    return Occupancy(occupancy.region, occupancy.lines, times, times, clearances)


def _within(field: Field, times: np.ndarray, unmasked: Rows) -> Rows:
    """Coefficients at these times, masked and centred as the `field`'s own are."""
    within = Field(times, unmasked, field.space).within_fluid(unmasked)
    return (within if field.mean is None else within.without_mean()).coefficients


def _paired(both: Sequence[Rows], like: Rows, less: Rows | None = None) -> Rows:
    """Side by side on a second axis, and in memory if `like` is."""

    def read(start: int, stop: int) -> np.ndarray:
        rows = np.stack([one[start:stop] for one in both], axis=1)
        return rows if less is None else rows - less[start:stop][:, None]

    values = LazyRows(like.shape, like.dtype, read, SMALL_SLAB)
    return values[:] if isinstance(like, np.ndarray) else values
