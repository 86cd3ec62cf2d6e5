"""Plain named arrays in npz, MAT and HDF5 files, and in netCDF and Zarr through xarray."""

import json
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path
from typing import Any

from meshless_modes.readers.arrays.containers import kind_of, open_hdf5, open_tree
from meshless_modes.readers.arrays.trees import holds_particles, tables_in
from meshless_modes.readers.arrays.variables import labelled, tree_of
from meshless_modes.readers.raw.archives import on_disk, read_start
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import naming, require_extra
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


def read_arrays(path: Path, columns: Columns) -> list[Table]:
    with open_tree(path) as tree:
        return tables_in(path, tree, columns)


def is_netcdf(path: Path, columns: Columns) -> bool:
    if kind_of(path) != "hdf5":
        return read_start(path, 4) in (b"CDF\1", b"CDF\2", b"CDF\5")
    with open_hdf5(path) as file:
        first = (file.get(name) for name in list(file)[:20])
        return "_NCProperties" in file.attrs or any(
            "_Netcdf4Dimid" in getattr(member, "attrs", ()) for member in first
        )


def read_netcdf(path: Path, columns: Columns) -> list[Table]:
    import xarray

    # HDF5 takes no lock on an open file, and many clusters have none.
    with naming(path), on_disk(path) as unpacked, unpacked.open("rb") as file:
        if read_start(path, 4) == b"CDF\5":
            raise InputError("is netCDF of the kind CDF-5. Convert it with nccopy -k nc4")
        if kind_of(path) == "hdf5":
            groups = xarray.open_groups(file, engine="h5netcdf", phony_dims="sort", **_RAW)
        else:
            groups = {"/": xarray.open_dataset(BytesIO(file.read()), engine="scipy", **_RAW)}
        for variable in (one for dataset in groups.values() for one in dataset.variables.values()):
            kind = variable.dtype
            if fill := _UNWRITTEN_FLOAT if kind.kind == "f" else _UNWRITTEN.get(kind.str[1:]):
                variable.attrs.setdefault("_FillValue", kind.type(fill))
        return _of_datasets(path, groups, columns)


def is_zarr(path: Path, columns: Columns) -> bool:
    return any((path / name).is_file() for name in (".zgroup", "zarr.json"))


def read_zarr(path: Path, columns: Columns) -> list[Table]:
    import xarray

    require_extra(path, "Zarr stores", "zarr", "zarr")
    import zarr

    with naming(path):
        for file in (*path.rglob(".zarray"), *path.rglob("zarr.json")):
            if 'pickle"' in json.dumps(json.loads(file.read_bytes())):
                raise InputError(f"{file}: asks for a pickle, which could run code")
        try:
            groups = xarray.open_groups(path, engine="zarr", consolidated=False, **_RAW)
        except KeyError:  # Only xarray's own stores name their dimensions.
            store = zarr.open_group(path, mode="r", use_consolidated=False)
            return tables_in(path, {labelled(*pair): pair[1] for pair in store.arrays()}, columns)
        return _of_datasets(path, groups, columns)


def _of_datasets(path: Path, groups: dict[str, Any], columns: Columns) -> list[Table]:
    tree: dict[str, Any] = {}
    with ExitStack() as stack:
        for name, dataset in groups.items():
            node = tree
            for part in filter(None, name.split("/")):
                node = node.setdefault(part, {})
            node |= tree_of(stack.enter_context(dataset))
        return tables_in(path, tree, columns)
