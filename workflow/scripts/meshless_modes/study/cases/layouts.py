"""The published records' sizes and file names. Light to import, so that a workflow can plan."""

import re
from collections.abc import Collection
from math import sqrt
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile

from meshless_modes.support.errors import InputError

JET_FOLDER = "Ex_4_TR_PIV_Jet"
JET_SNAPSHOTS = 2000
JET_SHAPE = (114, 60)

AIRFOIL_SNAPSHOTS = 16000
AIRFOIL_POINTS = 60844
AIRFOIL_GRID = "airfoilLES_grid.h5"
AIRFOIL_PARAMETERS = "airfoilLES_parameters.h5"
AIRFOIL_SNAPSHOT = "airfoilLES_t{:05d}.h5"


def snapshot_count(available: int, wanted: int | None, where: object) -> int:
    """How many snapshots to take from a record that has `available`."""
    if wanted is not None and wanted > available:
        raise InputError(f"{where}: {wanted} snapshots are asked for, but there are {available}")
    return wanted or available


def jet_shape(points: int | None) -> tuple[int, int]:
    """The grid with about this many points and the real jet's proportions."""
    scale = 1 if points is None else sqrt(points / (JET_SHAPE[0] * JET_SHAPE[1]))
    return round(JET_SHAPE[0] * scale), round(JET_SHAPE[1] * scale)


def jet_members(path: Path, snapshots: int | None) -> list[str]:
    """The snapshots' files in order, by their names inside the zip or folder `path`."""
    if path.is_dir():
        names = [
            str(file.relative_to(path).as_posix())
            for folder in (path, path / JET_FOLDER, path / JET_FOLDER / JET_FOLDER)
            for file in folder.glob("*")
        ]
    else:
        with open_zip(path) as archive:
            names = archive.namelist()
    found: dict[int, str] = {}
    for name in sorted(names):
        match = re.fullmatch(r"res(\d{5})\.dat", PurePosixPath(name).name.lower())
        if match and (first := found.setdefault(int(match[1]), name)) != name:
            raise InputError(f"{path}: holds one snapshot twice, as {first} and as {name}")
    if not found:
        zips = [name for name in names if name.lower().endswith(".zip")] if path.is_dir() else []
        hint = f"; did you mean {path / zips[0]}?" if zips else ""
        raise InputError(f"{path}: holds neither Res00001.dat nor {JET_FOLDER}/Res00001.dat{hint}")
    count = snapshot_count(JET_SNAPSHOTS, snapshots, path)
    check_numbers(found, count, path, "Res{:05d}.dat")
    return [found[number] for number in range(1, count + 1)]


def open_zip(path: Path) -> ZipFile:
    try:
        return ZipFile(path)
    except BadZipFile:
        raise InputError(f"{path}: not a zip file, or one that is cut short") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def check_numbers(found: Collection[int], count: int, where: Path, pattern: str) -> None:
    """Snapshots 1 to `count` must all be there. `pattern` turns a number into a file's name."""
    if missing := [number for number in range(1, count + 1) if number not in found]:
        others = f", and so are {len(missing) - 1} more of {count}" if missing[1:] else ""
        raise InputError(
            f"{where}: snapshot {missing[0]} ({pattern.format(missing[0])}) is missing{others}"
        )
