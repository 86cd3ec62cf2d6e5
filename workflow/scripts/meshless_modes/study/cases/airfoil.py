"""The LES of a NACA 0012 by Yeh and Taira, as the database of Towne et al. (2023) stores it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import scipy

from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Box, Polygon
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.spaces import PointSpace
from meshless_modes.study.cases.layouts import (
    AIRFOIL_GRID,
    AIRFOIL_PARAMETERS,
    AIRFOIL_SNAPSHOT,
    check_numbers,
)
from meshless_modes.support.arrays import LazyRows, Rows
from meshless_modes.support.errors import InputError, check_choice, check_positive, real_array
from meshless_modes.support.hdf5 import open_to_read

WINDOW = (-0.1, -0.2), (2.0, 0.2)
DATASETS = {"averaged": ("ux_zavg", "uy_zavg"), "mid": ("ux", "uy")}
SPAN_NAMES = {"averaged": "span-averaged", "mid": "mid-span"}


def read_airfoil(folder: Path, snapshots: int | None = None, span: str = "averaged") -> Field:
    """The velocity in the paper's window, mean included. Snapshots are read as they are needed."""
    grid, parameters, files = find_files(folder, snapshots, span)
    with _opened(grid) as file:
        x = _vector(file, "x")
        points = np.column_stack([x, _vector(file, "y", len(x))])
        outline_x = _vector(file, "xa")
        domain = airfoil_domain(np.column_stack([outline_x, _vector(file, "ya", len(outline_x))]))
        kept = np.flatnonzero(Box(*WINDOW).contains(points))
        if not kept.size:
            raise InputError(f"no point lies in the window from {WINDOW[0]} to {WINDOW[1]}")
        space = PointSpace.weighted(points[kept], _vector(file, "w", len(x))[kept], domain)
    with _opened(parameters) as file:
        step = float(_vector(file, "dt", 1)[0])
        check_positive("/dt", step)
        # The database has no such mark. Stand-in files in its layout do, and stay labelled.
        synthetic = bool(file.attrs.get("synthetic", False))

    def read(start: int, stop: int) -> np.ndarray:
        values = np.empty((stop - start, len(kept), 2), np.float32)
        for snapshot, path in zip(values, files[start:stop], strict=True):
            with _opened(path) as file:
                _check_span(file, span)
                for axis, name in enumerate(DATASETS[span]):
                    snapshot[:, axis] = _vector(file, name, len(x))[kept]
        return values

    values = LazyRows((len(files), len(kept), 2), np.dtype(np.float32), read)
    return airfoil_field(space, values, step, synthetic=synthetic)


def find_files(folder: Path, snapshots: int | None, span: str) -> tuple[Path, Path, list[Path]]:
    """The grid, the parameters and the snapshots, which may lie in a subfolder."""
    check_choice("span", span, DATASETS)
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder; give the one that holds {AIRFOIL_GRID}")
    for name in (AIRFOIL_GRID, AIRFOIL_PARAMETERS):
        if not (folder / name).is_file():
            raise InputError(f"{folder}: {name} is missing")
    series: dict[Path, dict[int, Path]] = {}
    for path in sorted([*folder.glob("airfoilLES_t*.h5"), *folder.glob("*/airfoilLES_t*.h5")]):
        if match := re.fullmatch(r"airfoilLES_t(\d{5})\.h5", path.name):
            series.setdefault(path.parent, {})[int(match[1])] = path
    if not series:
        raise InputError(f"{folder}: no {AIRFOIL_SNAPSHOT.format(1)} here or in a subfolder")
    # Both kinds of snapshot have the same names, so only their content tells them apart.
    usable, refusals = [], []
    for place, found in series.items():
        try:
            with _opened(found[min(found)]) as file:
                _check_span(file, span)
            usable.append(place)
        except InputError as refusal:
            refusals.append(refusal)
    if not usable:
        raise refusals[0]
    if usable[1:]:
        raise InputError(
            f"both {usable[0]} and {usable[1]} hold {SPAN_NAMES[span]} snapshots: "
            "keep them in one folder"
        )
    found = series[usable[0]]
    count = snapshots or max(*found, 2)
    check_numbers(found, count, usable[0], AIRFOIL_SNAPSHOT)
    files = [found[number] for number in range(1, count + 1)]
    return folder / AIRFOIL_GRID, folder / AIRFOIL_PARAMETERS, files


def airfoil_domain(outline: np.ndarray) -> Box:
    """The window less the body, which is convex: its points may therefore come in any order."""
    try:
        corners = scipy.spatial.ConvexHull(outline).vertices
    except (scipy.spatial.QhullError, ValueError):
        raise InputError("the outline, /xa and /ya, encloses no area") from None
    return Box(*WINDOW, obstacles=[Polygon(outline[corners])])


def airfoil_field(space: PointSpace, values: Rows, step: float, *, synthetic: bool) -> Field:
    """A field with the airfoil's clock and units, in which a frequency is a Strouhal number."""
    metadata = Metadata("c", "c/U", "U", ("x", "y"), ("u", "v"), synthetic)
    times = np.arange(values.shape[0]) * step
    return Field(times, values, space, metadata=metadata.after("case", strouhal_factor=1.0))


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    """An HDF5 file. Whatever goes wrong while it is open is reported under its name."""
    try:
        with open_to_read(path) as file:
            yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: not a complete HDF5 file ({error})") from None


def _check_span(file: h5py.File, span: str) -> None:
    held = [other for other, names in DATASETS.items() if names[0] in file]
    if held and span not in held:
        raise InputError(
            f"holds {SPAN_NAMES[held[0]]} velocities, but {SPAN_NAMES[span]} ones "
            f"(/{DATASETS[span][0]}) are wanted: fetch those files, or set span to {held[0]}"
        )
    if not held:
        raise InputError(f"has no dataset /{DATASETS[span][0]}")


def _vector(file: h5py.File, name: str, length: int | None = None) -> np.ndarray:
    """A dataset as a flat array, whether it was saved as a scalar, a row or a column."""
    if not isinstance(file.get(name), h5py.Dataset):
        raise InputError(f"has no dataset /{name}")
    vector = real_array(f"/{name}", np.ravel(file[name][()]), "n")
    if length is not None and len(vector) != length:
        raise InputError(f"/{name} has {len(vector)} values, not {length}")
    return vector
