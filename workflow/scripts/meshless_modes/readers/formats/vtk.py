"""VTK particle files (.vtk, .vtp, .vtu, .pvtp, .pvtu), through the vtk library."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.readers.raw import limits, roles
from meshless_modes.readers.raw.archives import on_disk, read_start
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import missing_extra
from meshless_modes.readers.text import listings
from meshless_modes.support.checkpoints import IN_MEMORY
from meshless_modes.support.errors import InputError

_LEGACY = b"# vtk DataFile"
_XML = re.compile(rb"""<VTKFile[^>]*\stype=["'](PolyData|UnstructuredGrid)""")
_OTHER = re.compile(rb"""<VTKFile[^>]*\stype=["'](P?(?:Image|Rectilinear|Structured|vtk)\w+)""")
# The mark of a copy of a point that another piece holds.
DUPLICATE_POINT = 1


def recognises(path: Path, columns: Columns) -> bool:
    start = read_start(path, 1024)
    if other := _OTHER.search(start):
        raise InputError(
            f"{path}: is a VTK file of the type {other[1].decode()}, and particles are read from "
            "PolyData or an UnstructuredGrid. ParaView's Merge Blocks or Append Datasets makes one"
        )
    return start.startswith(_LEGACY) or bool(_XML.search(start)) or listings.is_parallel(path)


def read(path: Path, columns: Columns) -> Iterator[Table]:
    for piece in listings.pieces(path):
        with on_disk(piece) as unpacked:
            table = _table(path, _read_dataset(piece, unpacked))
        yield table


def _read_dataset(path: Path, unpacked: Path) -> Any:
    try:
        from vtkmodules import vtkCommonCore, vtkIOLegacy, vtkIOXML
    except ImportError:
        raise InputError(missing_extra(path, "VTK files", "vtk", "vtk")) from None
    start = read_start(path, 4096)
    # The library sets aside room for as many points as a file says that it has.
    if declared := re.search(rb'(?:POINTS\s+|NumberOfPoints=")([0-9]{1,18})', start):
        limits.check_rows(path, int(declared[1]), IN_MEMORY)
    xml = _XML.search(start)
    _check_end(path, unpacked, start, xml=bool(xml))
    if xml:
        reader = getattr(vtkIOXML, f"vtkXML{xml[1].decode()}Reader")()
    else:
        reader = vtkIOLegacy.vtkDataSetReader()
        reader.ReadAllScalarsOn()
        reader.ReadAllVectorsOn()
        reader.ReadAllFieldsOn()
    reader.SetFileName(str(unpacked))

    # The library only logs a fault, and returns what it has. So its log is caught and read.
    log, window = vtkCommonCore.vtkStringOutputWindow(), vtkCommonCore.vtkOutputWindow.GetInstance()
    vtkCommonCore.vtkLogger.SetStderrVerbosity(vtkCommonCore.vtkLogger.VERBOSITY_OFF)
    vtkCommonCore.vtkOutputWindow.SetInstance(log)
    try:
        reader.Update()
    finally:
        vtkCommonCore.vtkOutputWindow.SetInstance(window)
        vtkCommonCore.vtkLogger.SetStderrVerbosity(vtkCommonCore.vtkLogger.VERBOSITY_INFO)
    logged = log.GetOutput()  # bytes, if it quotes any that are not text
    if fault := (logged.decode(errors="replace") if isinstance(logged, bytes) else logged).strip():
        cause = re.sub(r"^vtk\w+ \(\w+\): ", "", fault.splitlines()[:2][-1])
        raise InputError(f"{path}: is damaged or cut short ({cause[:200]})")
    dataset = reader.GetOutput()
    if dataset is None or not dataset.IsA("vtkPointSet"):
        raise InputError(f"{path}: holds no particles, as POLYDATA or an UNSTRUCTURED_GRID does")
    return dataset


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


def _table(path: Path, dataset: Any) -> Table:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    table = Table(path, [], [])
    for name, values in _arrays(dataset.GetFieldData()).items():
        if values.size == 1 and roles.is_named("time", name) and roles.is_clock(name):
            table.time, table.time_from = float(values.item()), f"{name!r} in the files"
    if dataset.GetNumberOfPoints():
        table.add("points", vtk_to_numpy(dataset.GetPoints().GetData()).copy())
        for name, values in _arrays(dataset.GetPointData()).items():
            if name == "vtkGhostType" and values.ndim == 1:
                table.rejected["ghost particle"] = values.astype(int) & DUPLICATE_POINT > 0
            # Copies of the coordinates are common, and would make the positions ambiguous.
            if name not in roles.AXES and not roles.names_positions([f"{name}0", f"{name}1"]):
                table.add(name, values)
    return table
