"""One module for each format, with the two functions of `Format`."""

from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from meshless_modes.readers.table import Table

# In the order in which they are tried. A header row outweighs the name of a file.
FORMATS = ("vtk", "pysph", "flowtracks", "arrays", "tecplot", "ptv_is", "table", "xuap", "myptv")


class Format(Protocol):
    """`names` are those that the user gives for the position columns, if any."""

    def recognises(self, path: Path, names: Sequence[str]) -> bool: ...

    def read(self, paths: Iterable[Path], names: Sequence[str]) -> Iterator[Table]: ...


def module_of(name: str) -> Format:
    return cast(Format, import_module(f"{__name__}.{name}"))
