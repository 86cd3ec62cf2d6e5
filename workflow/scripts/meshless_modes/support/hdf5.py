"""Dataclasses to and from HDF5.

An object is a group whose `kind` attribute names it. Its arrays are datasets, its numbers and
strings attributes, and the objects it holds subgroups. Field names are therefore the file format.
"""

import dataclasses
import io
import json
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, Self
from zlib import crc32

import h5py
import numpy as np

from meshless_modes.support.arrays import slabs
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName, written_whole
from meshless_modes.support.kinds import KINDS, PASSING_KINDS
from meshless_modes.support.progress import tracked

FORMAT = "meshless-modes"
FORMAT_VERSION = 3
OTHER_SUFFIXES = re.compile(
    r"\.(p?vt[kiprsum]|pvd|vtkhdf|xd?mf|nc4?|cdf|netcdf|zarr|np[yz]|mat|pkl|pickle|plt|szplt"
    r"|csv|tsv|txt|dat|json|xlsx?|parquet|png|pdf|svg|gif|html)",
    re.IGNORECASE,
)


@dataclasses.dataclass(eq=False)
class Stored:
    """A dataclass that can be saved. `streamed` names arrays that a lazy load leaves on disk.

    `other_formats` tells a user how to get any other format than HDF5.
    """

    kind: ClassVar[str]
    streamed: ClassVar[tuple[str, ...]] = ()
    other_formats: ClassVar[str] = "Name it .h5"

    def save(self, path: PathName) -> None:
        """Write an HDF5 file, which appears under its name only once it is complete."""
        if OTHER_SUFFIXES.fullmatch(suffix := Path(path).suffix):
            warnings.warn(
                f"{path}: save writes HDF5 for load to read, not {suffix}. {self.other_formats}",
                stacklevel=2,
            )
        with written_hdf5(path) as sink, h5py.File(sink, "w") as file:
            file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
            _write(file, self, sink.check)

    @classmethod
    def load(cls, path: PathName, *, lazy: bool = False) -> Self:
        """`load`, for a file that must hold this class."""
        stored = load(path, lazy=lazy)
        if not isinstance(stored, cls):
            raise InputError(f"{path}: holds {type(stored).__name__}, not {cls.__name__}")
        return stored


@dataclasses.dataclass(eq=False)
class StoredArray(Stored):
    """A bare intermediate, such as a correlation matrix, with what made it."""

    kind = "array"
    streamed = ("values",)

    values: Any
    metadata: Any


def load(path: PathName, *, lazy: bool = False) -> Any:
    """Read what `save` wrote: particles, a field or modes.

    With `lazy`, the large arrays stay on disk and are read as they are needed.
    """
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    try:
        file = open_to_read(path)
    except OSError as error:
        raise InputError(f"{path}: not a complete HDF5 file ({error})") from None
    try:
        if file.attrs.get("format") != FORMAT:
            raise InputError("not written by meshless-modes")
        if (version := file.attrs["format_version"]) > FORMAT_VERSION:
            raise InputError(f"format version {version} needs a newer meshless-modes")
        return _read(file, lazy)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, OSError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged or incomplete ({error})") from None
    finally:
        if not lazy:
            file.close()


def open_to_read(path: PathName) -> h5py.File:
    """Any HDF5 file, also on a file system that has no locks, as many clusters' have not."""
    try:
        return h5py.File(path, "r")
    except OSError as error:
        # A lock that a writer holds is a BlockingIOError, and stands.
        if "lock file" not in str(error) or isinstance(error, BlockingIOError):
            raise
    # Never the first choice: HDF5 refuses to open one file in both ways, and the user may have it.
    return h5py.File(path, "r", locking=False)


@contextmanager
def written_hdf5(path: PathName) -> Iterator["_Sink"]:
    """`written_whole`, as a file for HDF5 to open. Its `check` raises any failure so far."""
    with written_whole(path) as scratch, _Sink(scratch, "w+") as sink:
        yield sink
        sink.check()


def checksum(value: Any, start: int = 0) -> int:
    """A checksum of all that `save` would write of an object, or of a tuple of them."""
    if isinstance(value, Stored):
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    if isinstance(value, tuple):
        return reduce(lambda total, item: checksum(item, total), value, start)
    if not getattr(value, "shape", None):
        return crc32(_as_json(value).encode(), start)
    for rows in tracked(slabs(value.shape), "Checking for changes"):
        start = crc32(np.ascontiguousarray(value[rows]).view(np.uint8).data, start)
    return start


def _as_json(value: Any) -> str:
    return json.dumps(value, default=lambda numpy_value: numpy_value.tolist())


class _Sink(io.FileIO):
    """A file that keeps a failure from HDF5, which crashes on closing what it could not write."""

    _failure: BaseException | None = None

    def write(self, content: Any) -> int:
        rest = whole = memoryview(content).cast("B")
        try:
            while rest and self._failure is None:
                rest = rest[super().write(rest) :]
        except (OSError, KeyboardInterrupt) as error:
            self._failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return 0

    def check(self) -> None:
        if self._failure is not None:
            raise self._failure


def _write(group: h5py.Group, stored: Stored, check: Callable[[], None]) -> None:
    group.attrs["kind"] = stored.kind
    for field in dataclasses.fields(stored):
        _write_member(group, field.name, getattr(stored, field.name), check)


def _write_member(group: h5py.Group, name: str, value: Any, check: Callable[[], None]) -> None:
    if isinstance(value, Stored):
        _write(group.create_group(name), value, check)
    elif isinstance(value, str | int | float | np.generic):
        group.attrs[name] = value
    elif isinstance(value, dict):
        group[name] = _as_json(value)
    elif isinstance(value, tuple):
        items = group.create_group(name)
        items.attrs["kind"] = "tuple"
        for index, item in enumerate(value):
            _write_member(items, str(index), item, check)
    elif value is not None:
        dataset = group.create_dataset(name, value.shape, value.dtype)
        for rows in tracked(slabs(value.shape), f"Writing {dataset.name[1:]}"):
            dataset[rows] = value[rows]
            check()


def _read(group: h5py.Group, lazy: bool) -> Any:
    kind = group.attrs["kind"]
    if kind == "tuple":
        count = len(group) + len(group.attrs) - 1
        return tuple(_read_member(group, str(index), lazy) for index in range(count))
    if (place := KINDS.get(kind) or PASSING_KINDS.get(kind)) is None:
        raise InputError(f"{group.name} is of unknown kind {kind!r}")
    module, name = place.rsplit(".", 1)
    cls = getattr(import_module(f"meshless_modes.{module}"), name)
    members = {
        field.name: group[field.name]
        if lazy and field.name in cls.streamed
        else _read_member(group, field.name, lazy)
        for field in dataclasses.fields(cls)
        if field.name in group or field.name in group.attrs
    }
    return cls(**members)


def _read_member(group: h5py.Group, name: str, lazy: bool) -> Any:
    if name in group.attrs:
        value = group.attrs[name]
        return value.item() if isinstance(value, np.generic) else value
    member = group[name]
    if isinstance(member, h5py.Group):
        return _read(member, lazy)
    return json.loads(member[()]) if h5py.check_string_dtype(member.dtype) else member[()]
