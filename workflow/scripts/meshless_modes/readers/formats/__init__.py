"""One module for each format, with the two functions of `Format`."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from meshless_modes.readers.roles import Columns
from meshless_modes.readers.table import Table

# In the order in which they are tried. A header row outweighs the name of a file.
FORMATS = (
    "vtk",
    "davis",
    "parquet",
    "workbook",
    "pysph",
    "flowtracks",
    "h5md",
    "proptv",
    "netcdf",
    "arrays",
    "lammps",
    "davis-text",
    "tecplot",
    "ptv_is",
    "table",
    "openlpt-legacy",
    "xuap",
    "myptv",
)
# One file of these may be larger than memory.
STREAMED_FORMATS = ("parquet", "tecplot", "table")
# Their readers call no library that forbids threads.
TEXT_FORMATS = FORMATS[FORMATS.index("lammps") :]


class Format(Protocol):
    """Functions of one file, which keep nothing between calls. `columns` are the user's."""

    def recognises(self, path: Path, columns: Columns) -> bool: ...

    def read(self, path: Path, columns: Columns) -> Iterable[Table]: ...


def module_of(name: str) -> Format:
    return cast(Format, import_module(f"{__name__}.{name.replace('-', '_')}"))
