"""One module for each program or kind of file, and the table of all formats."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from meshless_modes.readers.formats import (
    arrays,
    davis,
    h5md,
    lammps,
    myptv,
    openlpt,
    openptv,
    parquet,
    proptv,
    pysph,
    table,
    tecplot,
    vtk,
    workbook,
)
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table


class Format(NamedTuple):
    """Functions of one file and the user's columns, which keep nothing between calls.

    is_text: reading calls no library that forbids threads.
    streams: one file may be larger than memory.
    """

    recognises: Callable[[Path, Columns], bool]
    read: Callable[[Path, Columns], Iterable[Table]]
    is_text: bool = False
    streams: bool = False


# In the order in which they are tried. A header row outweighs the name of a file.
FORMATS = {
    "zarr": Format(arrays.is_zarr, arrays.read_zarr),
    "vtk": Format(vtk.recognises, vtk.read),
    "davis": Format(davis.is_set, davis.read_set),
    "parquet": Format(parquet.recognises, parquet.read, streams=True),
    "workbook": Format(workbook.recognises, workbook.read),
    "pysph": Format(pysph.recognises, pysph.read),
    "flowtracks": Format(openptv.is_flowtracks, openptv.read_flowtracks),
    "h5md": Format(h5md.recognises, h5md.read),
    "proptv": Format(proptv.recognises, proptv.read),
    "netcdf": Format(arrays.is_netcdf, arrays.read_netcdf),
    "arrays": Format(arrays.is_arrays, arrays.read_arrays),
    "lammps": Format(lammps.recognises, lammps.read, is_text=True),
    "davis-text": Format(davis.is_text, davis.read_text, is_text=True),
    "tecplot": Format(tecplot.recognises, tecplot.read, is_text=True, streams=True),
    "ptv_is": Format(openptv.is_ptv_is, openptv.read_ptv_is, is_text=True),
    "table": Format(table.recognises, table.read, is_text=True, streams=True),
    "openlpt-legacy": Format(openlpt.recognises, openlpt.read, is_text=True),
    "xuap": Format(openptv.is_xuap, openptv.read_xuap, is_text=True),
    "myptv": Format(myptv.recognises, myptv.read, is_text=True),
}
