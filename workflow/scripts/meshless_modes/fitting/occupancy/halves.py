"""The fits to halves of the tracks within the fluid, each with a boundary of its own."""

from dataclasses import replace

import numpy as np
import scipy

from meshless_modes.model.field import Field
from meshless_modes.model.occupancy import CLEARANCE_STEPS
from meshless_modes.model.splines import SplineSpace
from meshless_modes.support.arrays import LazyRows, Rows
from meshless_modes.support.hdf5 import StoredArray

ERROR_WIDTH = 2  # nodes, over which a boundary's errors are alike
SHARED_ERROR = 1 / 3  # of their rms: what may be common to all places and times


def masked_halves(field: Field, halves: StoredArray, scatter: float) -> StoredArray:
    """Departures from the unmasked fit, (n, 2, n_coefficients, n_components), as from `field`.

    scatter: the rms error of the boundary that the particles gave, in its widths. Each half's
        boundary is moved by as much, so that the errors of the modes take it in.
    """
    snapshots = np.searchsorted(field.times, halves.metadata["times"])
    shape, dtype = halves.values.shape, halves.values.dtype

    def departures_of(half: int) -> Rows:
        own = LazyRows((shape[0], *shape[2:]), dtype, lambda a, b: halves.values[a:b][:, half])
        masked = Field(field.times[snapshots], own, field.space).within_fluid(own)
        return (masked if field.mean is None else masked.without_mean()).coefficients

    both = [departures_of(half) for half in (0, 1)]
    assert isinstance(field.space, SplineSpace)
    lasting = _smooth_noise(field.space.kept.shape, len(field))

    def read(start: int, stop: int) -> np.ndarray:
        rows = np.stack([half[start:stop] for half in both], axis=1)
        rows += [_boundary_errors(field, at, scatter, lasting) for at in snapshots[start:stop]]
        return rows

    values = LazyRows(shape, dtype, read)
    return replace(halves, values=values[:] if isinstance(halves.values, np.ndarray) else values)


def _boundary_errors(
    field: Field, snapshot: int, scatter: float, lasting: np.ndarray
) -> np.ndarray:
    """What a sharp boundary, moved by its error, changes: (2, n_coefficients, n_components).

    Half of the error's variance is `lasting`, as where the same particles stay at a surface.
    """
    occupancy, space, at = field.occupancy, field.space, slice(snapshot, snapshot + 1)
    assert occupancy is not None and field.masked is not None and isinstance(space, SplineSpace)
    inside, changes = field.coefficients[snapshot], []
    for half in (0, 1):
        moved = replace(occupancy, times=occupancy.times[at], clocks=occupancy.clocks[at])
        if occupancy.clearances is not None:
            fresh = _smooth_noise(space.kept.shape, [snapshot, half])
            shift = scatter * ((fresh + lasting) / 2**0.5 + SHARED_ERROR)
            moved.clearances = occupancy.clearances[at] + CLEARANCE_STEPS * shift
        is_fluid = moved.fractions(moved.times)[0, space.kept, None] > 0.5
        changes.append((inside + field.masked[snapshot]) * is_fluid - inside)
    return np.array(changes)


def _smooth_noise(shape: tuple[int, ...], seed: int | list[int]) -> np.ndarray:
    """Of unit variance."""
    white = np.random.default_rng(seed).standard_normal(shape, np.float32)
    noise = scipy.ndimage.gaussian_filter(white, ERROR_WIDTH)
    return noise / noise.std()
