"""A user's own record on fixed points: a saved `Field`, or arrays in an npz, HDF5 or MAT file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from zipfile import BadZipFile
from zlib import error as ZlibError

import h5py
import numpy as np

from meshless_modes.model.clock import increasing_times
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Box
from meshless_modes.model.spaces import PointSpace
from meshless_modes.study.cases.array_files import open_arrays
from meshless_modes.study.cases.layouts import snapshot_count
from meshless_modes.support import hdf5
from meshless_modes.support.arrays import LazyRows, Rows
from meshless_modes.support.errors import InputError, real_array

NEEDED = ("times", "points", "values")


def read_gridded(path: Path, snapshots: int | None = None) -> Field:
    """The record, whose values are read and checked only as they are needed.

    Arrays: times (n_t,), points (n_points, dim), values (n_t, n_points, n_components) or
    (n_t, n_points), and weights (n_points,) if the cells differ. The domain is the points'
    bounding box, unless a saved field has its own.
    """
    if not path.is_file():
        raise InputError(f"{path}: not a file")
    with _blamed_on(path):
        flow = None if _is_stored(path) else _from_arrays(open_arrays(path, [*NEEDED, "weights"]))
    flow = Field.load(path, lazy=True) if flow is None else flow
    with _blamed_on(path):
        space = flow.space
        if not isinstance(space, PointSpace):
            raise InputError("holds an RBF field, and a gridded record has values at points")
        if len(flow) < 2:
            raise InputError("has one snapshot, and a record needs at least two")
        if (flat := np.flatnonzero(np.ptp(space.points, axis=0) == 0)).size:
            raise InputError(f"coordinate {flat[0]} is the same at every point: leave it out")
    count, source = snapshot_count(len(flow), snapshots, path), flow.coefficients
    shape = (count, len(space.points), flow.n_components)

    def read(start: int, stop: int) -> np.ndarray:
        with _blamed_on(path):
            values = source[start:stop]
            if not (usable := np.abs(values) < np.finfo(np.float32).max).all():
                at, point, _ = np.argwhere(~usable)[0]
                raise InputError(
                    f"snapshot {start + at} has {values[at, point]} at point {point}: "
                    "fill the gaps, or leave that point out"
                )
        return values

    domain = space.domain or Box(space.points.min(axis=0), space.points.max(axis=0))
    return replace(
        flow,
        times=flow.times[:count],
        coefficients=LazyRows(shape, source.dtype, read),
        space=replace(space, domain=domain),
    )


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, EOFError, ValueError, TypeError, BadZipFile, ZlibError) as error:
        raise InputError(f"{path}: not a readable npz, HDF5 or MAT file ({error})") from None


def _is_stored(path: Path) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with hdf5.open_to_read(path) as file:
        return str(file.attrs.get("format")) == hdf5.FORMAT


def _from_arrays(arrays: dict[str, Rows]) -> Field:
    if missing := [name for name in NEEDED if name not in arrays]:
        raise InputError(f"has no array named {missing[0]}; a record needs {', '.join(NEEDED)}")
    times = increasing_times(np.ravel(arrays["times"][:]))
    points = real_array("points", arrays["points"][:], "n_points", "dim")
    values, expected = arrays["values"], (len(times), len(points))
    if values.shape[:2] != expected or len(values.shape) > 3 or 0 in values.shape:
        raise InputError(
            f"with {expected[0]} times and points of shape {points.shape}, values must have shape "
            f"({expected[0]}, {expected[1]}, n_components), not {values.shape}"
        )
    shape = (*expected, values.shape[2] if values.shape[2:] else 1)

    def read(start: int, stop: int) -> np.ndarray:
        return values[start:stop].reshape(-1, *shape[1:])

    weights = np.ravel(arrays["weights"][:]) if "weights" in arrays else None
    dtype = values.dtype if values.dtype == np.float32 else np.dtype(np.float64)
    return Field(times, LazyRows(shape, dtype, read), PointSpace.weighted(points, weights))
