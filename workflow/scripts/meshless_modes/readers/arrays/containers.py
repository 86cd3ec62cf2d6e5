"""npz, MAT and HDF5 files as one kind of tree: dicts and lists, with arrays for leaves."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from math import prod
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import h5py
import numpy as np
import scipy
from numpy.lib import format as npy

from meshless_modes.readers.arrays.pickles import load_plain
from meshless_modes.readers.arrays.variables import labelled, loaded, single_numbers
from meshless_modes.readers.raw import limits
from meshless_modes.readers.raw.archives import on_disk, read_start
from meshless_modes.readers.raw.wording import naming
from meshless_modes.support.errors import InputError
from meshless_modes.support.hdf5 import open_to_read

MAX_DEPTH = 6
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def kind_of(path: Path) -> str | None:
    """One of "npz", "npy", "mat", "mat 7.3" and "hdf5", or None for any other file."""
    start = read_start(path, 520)
    if start.startswith(b"MATLAB "):
        return "mat 7.3" if start[512:] == _HDF5_MARK else "mat"
    if start.startswith(b"PK\x03\x04") and b".npy" in start:
        return "npz"
    if start.startswith(npy.MAGIC_PREFIX):
        return "npy"
    return "hdf5" if _HDF5_MARK in (start[:8], start[512:]) else None


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    with naming(path), on_disk(path) as unpacked, open_to_read(unpacked) as file:
        yield file


@contextmanager
def open_tree(path: Path) -> Iterator[dict[str, Any]]:
    """The file's contents by name. An array's unit, if it has one, is in its name: "x [mm]"."""
    kind = kind_of(path)
    if kind is None:
        raise InputError(f"{path}: is cut short, or is not an npz, MAT or HDF5 file")
    if kind in ("hdf5", "mat 7.3"):
        with open_hdf5(path) as file:
            yield _hdf5_group(file, 0) if kind == "hdf5" else _matlab_hdf5(path, file, 0)
    else:
        with naming(path), on_disk(path) as unpacked:
            yield {"npz": _npz, "npy": _lone_npy, "mat": _matlab}[kind](unpacked)


def hdf5_holds(path: Path, *names: str) -> bool:
    if kind_of(path) != "hdf5":
        return False
    with open_hdf5(path) as file:
        return all(name in file for name in names)


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """The shape and type of the array that `file` holds. Its data comes next."""
    first = npy.read_magic(file) == (1, 0)
    try:
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    except (SyntaxError, TokenError) as error:
        raise InputError(f"is damaged: an array's header cannot be read ({error})") from None
    return shape, dtype


def mat_index(path: Path) -> list[tuple[str, tuple[int, ...], str]]:
    """The name, shape and MATLAB class of each variable in a MAT file before version 7.3."""
    with _mat_errors():
        return scipy.io.whosmat(path)


def mat_variables(path: Path, **options: Any) -> dict[str, Any]:
    """Those variables. `options` go to SciPy's `loadmat`."""
    with _mat_errors():
        content = scipy.io.loadmat(path, **options)
    return {name: item for name, item in content.items() if name[:2] != "__"}


@contextmanager
def _mat_errors() -> Iterator[None]:
    try:
        yield
    except (scipy.io.matlab.MatReadError, IndexError) as error:
        raise InputError(f"is damaged or cut short: not a complete MAT file ({error})") from None


def _npz(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        members = [item for item in archive.infolist() if item.filename.endswith(".npy")]
        limits.check_bytes(path, sum(item.file_size for item in members))
        return {item.filename[:-4]: _npy(path, archive.open(item)) for item in members}


def _lone_npy(path: Path) -> dict[str, Any]:
    # A file on disk would set aside room for as long a header as it declares.
    content = _npy(path, BytesIO(path.read_bytes()))
    return content if isinstance(content, dict) else {"array": content}


def _npy(path: Path, file: IO[bytes]) -> Any:
    with file:
        shape, dtype = npy_header(file)
        if dtype.hasobject:
            return _plain(load_plain(file.read()), 0)
        limits.check_bytes(path, prod(shape) * dtype.itemsize)
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def _plain(node: Any, depth: int) -> Any:
    """Arrays of objects as lists, and numbers as arrays."""
    if depth > MAX_DEPTH:
        return None
    if isinstance(node, np.ndarray) and node.dtype == object:
        node = node.item() if node.ndim == 0 else list(node.ravel() if node.ndim < 3 else node)
    if hasattr(node, "_fieldnames"):  # a MATLAB struct inside a cell
        node = {name: getattr(node, name) for name in node._fieldnames}
    if isinstance(node, dict):
        return {str(name): _plain(value, depth + 1) for name, value in node.items()}
    if isinstance(node, list | tuple):
        return [_plain(item, depth + 1) for item in node]
    return np.asarray(node) if isinstance(node, int | float) else node


def _matlab(path: Path) -> dict[str, Any]:
    limits.check_bytes(path, 8 * sum(prod(shape) for _, shape, _ in mat_index(path)))
    return _plain(mat_variables(path, simplify_cells=True), 0)


def _members(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    """A group's own members: a link could lead into another file."""
    for name in group:
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
            member = group[name]
            if isinstance(member, h5py.Group | h5py.Dataset) and not getattr(
                member, "external", None
            ):
                yield name, member


def _hdf5_group(group: h5py.Group, depth: int) -> dict[str, Any]:
    tree: dict[str, Any] = single_numbers(group.attrs)
    for name, member in _members(group) if depth < MAX_DEPTH else ():
        if isinstance(member, h5py.Group):
            tree[name] = _hdf5_group(member, depth + 1)
        else:
            tree[labelled(name, member)] = member
    return tree


def _matlab_hdf5(path: Path, node: Any, depth: int) -> Any:
    """MATLAB stores arrays transposed, and cells and struct arrays as references."""
    if depth > MAX_DEPTH or node.attrs.get("MATLAB_class") == b"char":
        return None
    if isinstance(node, h5py.Group):
        return {name: _matlab_hdf5(path, item, depth + 1) for name, item in _members(node)}
    if node.attrs.get("MATLAB_empty"):
        return np.empty(0)
    (array,) = loaded(path, node)
    if h5py.check_ref_dtype(node.dtype):
        return [_matlab_hdf5(path, node.file[item], depth + 1) for item in array.ravel()]
    return array.T.squeeze()
