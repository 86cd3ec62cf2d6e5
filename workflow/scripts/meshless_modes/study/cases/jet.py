"""The impinging jet of Mendez, Balabane and Buchlin: 2000 snapshots of time-resolved PIV."""

import io
import lzma
import zlib
from contextlib import nullcontext
from math import prod
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import numpy as np

from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Box
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.spaces import PointSpace
from meshless_modes.readers.text.decoding import as_utf8
from meshless_modes.study.cases.layouts import JET_SHAPE, jet_members, open_zip
from meshless_modes.study.sampling.grid import RectilinearGrid
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map

RATE = 2000.0  # Hz
NOZZLE_WIDTH = 4.0  # mm
EXIT_SPEED = 6.5  # m/s
STROUHAL_FACTOR = 1e-3 * NOZZLE_WIDTH / EXIT_SPEED
COLUMNS = ("x[mm]", "y[mm]", "U[m/s]", "V[m/s]")
ROWS = prod(JET_SHAPE)
# A snapshot's file has 0.2 MB.
LARGEST_FILE = 2**22


def read_jet(path: Path, snapshots: int | None = None) -> Field:
    """The velocity, mean included, from the published zip or a folder that it was unpacked to."""
    names = jet_members(path, snapshots)
    values = np.empty((len(names), ROWS, 2), np.float32)
    with nullcontext() if path.is_dir() else open_zip(path) as archive:

        def read(name: str) -> np.ndarray:
            try:
                return _parse(_content(path, archive, name))
            except InputError as error:
                raise InputError(f"{path / name}: {error}") from None

        for at, table in enumerate(parallel_map(read, names)):
            if at == 0:
                points = table[:, :2]
                _check_grid(points, path / names[0])
            elif (moved := np.flatnonzero((table[:, :2] != points).any(axis=1))).size:
                raise InputError(
                    f"{path / names[at]}: its grid differs from that of {names[0]}: row "
                    f"{moved[0] + 1} is at {table[moved[0], :2]}, not at {points[moved[0]]}"
                )
            values[at] = table[:, 2:]
    return jet_field(points, values)


def jet_field(points: np.ndarray, values: Rows, *, synthetic: bool = False) -> Field:
    """A field with the jet's clock, units and equal weights. y grows towards the wall."""
    metadata = Metadata("mm", "s", "m/s", ("x", "y"), ("u", "v"), synthetic)
    return Field(
        np.arange(values.shape[0]) / RATE,
        values,
        PointSpace.weighted(points, domain=Box(points.min(axis=0), points.max(axis=0))),
        metadata=metadata.after("case", strouhal_factor=STROUHAL_FACTOR, y_down=True),
    )


def _content(path: Path, archive: ZipFile | None, name: str) -> bytes:
    try:
        with (path / name).open("rb") if archive is None else archive.open(name) as file:
            content = file.read(LARGEST_FILE)
    except (OSError, EOFError, RuntimeError, BadZipFile, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"damaged or unreadable ({error})") from None
    if len(content) == LARGEST_FILE:
        raise InputError(f"far too large for a snapshot of {ROWS} vectors")
    return content


def _parse(content: bytes) -> np.ndarray:
    """The rows of one file, (6840, 4)."""
    # Unlike NumPy's parser, this one releases the GIL.
    import pandas as pd

    text = as_utf8(content)
    header, _, body = text.lstrip().partition(b"\n")
    if header.decode().lower().split() != [name.lower() for name in COLUMNS]:
        raise InputError(
            f"the first line must be {' '.join(COLUMNS)}, not {header.decode()[:60]!r}"
        )
    # A cut inside the last number leaves a full table with a wrong value in it.
    if not text.rstrip(b" \t").endswith(b"\n"):
        raise InputError("probably cut short: the last line has no line ending")
    try:
        table = pd.read_csv(io.BytesIO(body), sep=r"\s+", header=None, dtype=float).to_numpy()
    except ValueError as error:
        raise InputError(f"not a table of numbers ({str(error).strip()})") from None
    if table.shape != (ROWS, len(COLUMNS)):
        raise InputError(f"has {len(table)} rows of {table.shape[1]} numbers, not {ROWS} rows of 4")
    if not (usable := np.abs(table) < np.finfo(np.float32).max).all():
        row, column = np.argwhere(~usable)[0]
        raise InputError(f"{COLUMNS[column]} in row {row + 1} is missing or not a finite number")
    return table


def _check_grid(points: np.ndarray, file: Path) -> None:
    grid = RectilinearGrid.find(points)
    if grid is None or grid.shape != JET_SHAPE or not grid.in_order:
        raise InputError(
            f"{file}: its points are not a grid of {JET_SHAPE[0]} x by {JET_SHAPE[1]} y, y fastest"
        )
