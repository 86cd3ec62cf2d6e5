"""Plain named arrays in npz, MAT and HDF5 files, and in netCDF through xarray."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from meshless_modes.readers.arrays.containers import kind_of, naming, open_hdf5, open_tree
from meshless_modes.readers.arrays.trees import holds_particles, tables_in
from meshless_modes.readers.arrays.variables import tree_of
from meshless_modes.readers.raw.archives import on_disk, read_start
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.support.errors import InputError

# Fills and scales are undone as each variable is loaded, and dates as each column is.
_RAW: dict[str, Any] = dict.fromkeys(
    ["mask_and_scale", "decode_times", "decode_timedelta", "decode_coords"], False
)
# What the library leaves where nothing was written, unless the variable names a fill of its own.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -(2**31) + 1, "u4": 2**32 - 1, "i8": -(2**63) + 2}
_UNWRITTEN_FLOAT = 9.969209968386869e36


def is_arrays(path: Path, columns: Columns) -> bool:
    if kind_of(path) is None:
        return False
    with open_tree(path) as tree:
        return holds_particles(tree, columns)


def read_arrays(path: Path, columns: Columns) -> Iterator[Table]:
    with open_tree(path) as tree:
        tables = tables_in(path, tree, columns)
    yield from tables


def is_netcdf(path: Path, columns: Columns) -> bool:
    if kind_of(path) != "hdf5":
        return read_start(path, 4) in (b"CDF\1", b"CDF\2", b"CDF\5")
    with open_hdf5(path) as file:
        first = (file.get(name) for name in list(file)[:20])
        return "_NCProperties" in file.attrs or any(
            "_Netcdf4Dimid" in getattr(member, "attrs", ()) for member in first
        )


def read_netcdf(path: Path, columns: Columns) -> Iterator[Table]:
    import xarray

    with naming(path), on_disk(path) as unpacked, ExitStack() as stack:
        if read_start(path, 4) == b"CDF\5":
            raise InputError("is netCDF of the kind CDF-5. Convert it with nccopy -k nc4")
        if kind_of(path) == "hdf5":
            groups = xarray.open_groups(unpacked, engine="h5netcdf", phony_dims="sort", **_RAW)
        else:
            groups = {"/": xarray.open_dataset(unpacked, engine="scipy", **_RAW)}
        tree: dict[str, Any] = {}
        for name, dataset in groups.items():
            for variable in dataset.variables.values():
                kind = variable.dtype
                if fill := _UNWRITTEN_FLOAT if kind.kind == "f" else _UNWRITTEN.get(kind.str[1:]):
                    variable.attrs.setdefault("_FillValue", kind.type(fill))
            node = tree
            for part in filter(None, name.split("/")):
                node = node.setdefault(part, {})
            node |= tree_of(stack.enter_context(dataset))
        tables = tables_in(path, tree, columns)
    yield from tables
