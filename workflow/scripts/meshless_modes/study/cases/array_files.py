"""Named arrays in an npz, HDF5 or MAT file. Their shapes are known before they are read."""

from collections.abc import Callable, Collection
from functools import cache, partial
from pathlib import Path
from zipfile import ZipFile

import h5py
import numpy as np

from meshless_modes.readers.arrays.containers import kind_of, mat_index, mat_variables, npy_header
from meshless_modes.readers.arrays.variables import decoded, is_coded
from meshless_modes.support.arrays import LazyRows, Rows
from meshless_modes.support.errors import InputError
from meshless_modes.support.hdf5 import open_to_read


def open_arrays(path: Path, names: Collection[str]) -> dict[str, Rows]:
    """Those of `names` that the file has. HDF5 is read by rows, the rest whole on first use."""
    kind = kind_of(path)
    if kind in ("hdf5", "mat 7.3"):
        root = open_to_read(path)
        found = {name: root[name] for name in names if isinstance(root.get(name), h5py.Dataset)}
        # A MAT file of version 7.3 is HDF5 with the axes reversed.
        arrays = {
            name: _transposed(dataset) if kind == "mat 7.3" else _unpacked(dataset)
            for name, dataset in found.items()
        }
    elif kind == "mat":
        arrays = _mat_arrays(path, names)
    elif kind == "npz":
        arrays = _npz_arrays(path, names)
    else:
        raise InputError("not an npz, HDF5 or MAT file")
    for name, array in arrays.items():
        if array.dtype.kind not in "fiu" or not array.shape:
            raise InputError(
                f"{name} must be an array of real numbers, not {array.dtype} of shape {array.shape}"
            )
    return arrays


def _transposed(dataset: h5py.Dataset) -> LazyRows:
    return LazyRows(
        dataset.shape[::-1], dataset.dtype, lambda start, stop: dataset[..., start:stop].T
    )


def _unpacked(dataset: h5py.Dataset) -> Rows:
    """The values with their scale and offset applied, and NaN for the fill value."""
    if dataset.dtype.kind not in "fiu" or not dataset.shape or not is_coded(dataset):
        return dataset
    dtype = dataset.dtype if dataset.dtype.kind == "f" else np.dtype(np.float64)
    return LazyRows(dataset.shape, dtype, lambda start, stop: decoded(dataset, slice(start, stop)))


def _deferred(shape: tuple[int, ...], dtype: np.dtype, load: Callable[[], np.ndarray]) -> LazyRows:
    whole = cache(load)
    return LazyRows(shape, dtype, lambda start, stop: whole()[start:stop])


def _npz_arrays(path: Path, names: Collection[str]) -> dict[str, Rows]:
    def load(name: str) -> np.ndarray:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    arrays: dict[str, Rows] = {}
    with ZipFile(path) as archive:
        for name in names:
            if f"{name}.npy" in archive.namelist():
                with archive.open(f"{name}.npy") as member:
                    shape, dtype = npy_header(member)
                arrays[name] = _deferred(shape, dtype, partial(load, name))
    return arrays


def _mat_arrays(path: Path, names: Collection[str]) -> dict[str, Rows]:
    def load(name: str) -> np.ndarray:
        array = mat_variables(path, variable_names=[name])[name]
        # The file's index does not say whether an array is complex.
        if np.iscomplexobj(array):
            raise InputError(f"{name} must be an array of real numbers, not complex ones")
        return array

    return {
        name: _deferred(
            shape,
            np.dtype(kind if kind in ("single", "double") or "int" in kind else object),
            partial(load, name),
        )
        for name, shape, kind in mat_index(path)
        if name in names
    }
