"""VTK particle files (.vtk, .vtp, .vtu, .pvtp, .pvtu, .vtkhdf), through the vtk library."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.readers.arrays.containers import hdf5_holds, kind_of, open_hdf5
from meshless_modes.readers.arrays.variables import text_of
from meshless_modes.readers.raw import limits, roles
from meshless_modes.readers.raw.archives import on_disk, read_start
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import require_extra
from meshless_modes.readers.text import listings
from meshless_modes.support.checkpoints import IN_MEMORY
from meshless_modes.support.errors import InputError

_LEGACY = b"# vtk DataFile"
_XML = re.compile(rb"""<VTKFile[^>]*\stype=["'](PolyData|UnstructuredGrid)""")
_OTHER = re.compile(rb"""<VTKFile[^>]*\stype=["'](P?(?:Image|Rectilinear|Structured|vtk)\w+)""")
# The marks of a point that another piece holds, and of one that is hidden.
COPIED_OR_HIDDEN = 1 | 2


def recognises(path: Path, columns: Columns) -> bool:
    start = read_start(path, 1024)
    if other := _OTHER.search(start):
        raise InputError(
            f"{path}: is a VTK file of the type {other[1].decode()}, and particles are read from "
            "PolyData or an UnstructuredGrid. ParaView's Merge Blocks or Append Datasets makes one"
        )
    is_serial = start.startswith(_LEGACY) or bool(_XML.search(start))
    return is_serial or listings.is_parallel(path) or hdf5_holds(path, "VTKHDF")


def read(path: Path, columns: Columns) -> Iterator[Table]:
    for piece in listings.pieces(path):
        with on_disk(piece) as unpacked:
            reader = _reader(piece, unpacked)
            _logged(piece, reader.UpdateInformation)
            for time in _steps(reader):
                update = reader.Update if time is None else partial(reader.UpdateTimeStep, time)
                _logged(piece, update)
                for dataset in _point_sets(piece, reader.GetOutputDataObject(0)):
                    table = _table(path, dataset, columns)
                    if time is not None:
                        table.time, table.time_from = time, "the steps in the file"
                    yield table


def _reader(path: Path, unpacked: Path) -> Any:
    require_extra(path, "VTK files", "vtkmodules", "vtk", "vtk")
    from vtkmodules import vtkIOHDF, vtkIOLegacy, vtkIOXML

    start = read_start(path, 4096)
    # The library sets aside room for as many points as a file says that it has.
    if declared := re.search(rb'(?:POINTS\s+|NumberOfPoints=")([0-9]{1,18})', start):
        limits.check_rows(path, int(declared[1]), IN_MEMORY)
    if kind_of(path) == "hdf5":
        with open_hdf5(unpacked) as file:
            limits.check_rows(path, np.max(file["VTKHDF"].get("NumberOfPoints", 0)), IN_MEMORY)
        reader: Any = vtkIOHDF.vtkHDFReader()
    elif xml := _XML.search(start):
        _check_end(path, unpacked, start, xml=True)
        reader = getattr(vtkIOXML, f"vtkXML{xml[1].decode()}Reader")()
    else:
        _check_end(path, unpacked, start, xml=False)
        reader = vtkIOLegacy.vtkDataSetReader()
        reader.ReadAllScalarsOn()
        reader.ReadAllVectorsOn()
        reader.ReadAllFieldsOn()
    reader.SetFileName(str(unpacked))
    return reader


def _logged(path: Path, work: Callable[[], object]) -> None:
    """The library only logs a fault, and returns what it has. So its log is caught and read."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    log, window = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    vtkOutputWindow.SetInstance(log)
    try:
        work()
    finally:
        vtkOutputWindow.SetInstance(window)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_INFO)
    if fault := text_of(log.GetOutput()):  # bytes, if it quotes any that are not text
        cause = re.sub(r"^vtk\w+ \(\w+\): ", "", fault.splitlines()[:2][-1])
        if "non-HDF" in cause:  # Yet h5py has opened it.
            raise InputError(f"{path}: VTK cannot lock it. Set HDF5_USE_FILE_LOCKING=FALSE")
        raise InputError(f"{path}: is damaged or cut short ({cause[:200]})")


def _steps(reader: Any) -> tuple[float | None, ...]:
    """The times of a file that holds several, or of a VTKHDF file that holds any."""
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

    steps = reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()) or ()
    return steps if len(steps) > 1 or (steps and reader.IsA("vtkHDFReader")) else (None,)


def _point_sets(path: Path, data: Any) -> list[Any]:
    found = [data]
    if data is not None and data.IsA("vtkPartitionedDataSet"):
        found = list(map(data.GetPartition, range(data.GetNumberOfPartitions())))
    if not all(one is not None and one.IsA("vtkPointSet") for one in found):
        raise InputError(f"{path}: holds no particles, as POLYDATA or an UNSTRUCTURED_GRID does")
    return found


def _check_end(path: Path, unpacked: Path, start: bytes, *, xml: bool) -> None:
    """Catch the cuts that the library reads without a word."""
    with unpacked.open("rb") as file:
        file.seek(max(0, unpacked.stat().st_size - 256))
        end = file.read()
    if xml:
        whole = b"</VTKFile>" in end
    else:
        whole = bool(re.search(rb"(?i)DATASET\s+\w+\s+\w+\s+\w+\s", start))
        whole &= b"BINARY" in start.upper() or end[-1:].isspace()
    if not whole:
        raise InputError(f"{path}: is cut short, or is not a VTK file of particles")


def _arrays(data: Any) -> dict[str, np.ndarray]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = (data.GetArray(at) for at in range(data.GetNumberOfArrays()))
    return {
        array.GetName() or "": vtk_to_numpy(array).copy()
        for array in arrays
        if array is not None and not array.IsA("vtkBitArray")
    }


def _table(path: Path, dataset: Any, columns: Columns) -> Table:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    table = Table(path, [], [])
    if dataset.GetNumberOfPoints():
        table.add("points", vtk_to_numpy(dataset.GetPoints().GetData()).copy())
        for name, values in _arrays(dataset.GetPointData()).items():
            if name == "vtkGhostType" and values.ndim == 1:
                table.rejected["ghost particle"] = values.astype(int) & COPIED_OR_HIDDEN > 0
            # Copies of the coordinates are common, and would make the positions ambiguous.
            if name not in roles.AXES and not roles.names_positions([f"{name}0", f"{name}1"]):
                table.add(name, values)
    for name, values in _arrays(dataset.GetFieldData()).items():
        is_time = roles.is_named("time", name) and roles.is_clock(name)
        if values.size == 1 and (is_time or roles.is_chosen(name, columns, "time", "frame")):
            table.stamp(name, values, columns)
    return table
