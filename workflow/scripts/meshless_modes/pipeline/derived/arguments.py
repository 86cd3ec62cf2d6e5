"""The settings of each derived result, as flags or a config give them, to its arguments.

Each function takes the folder from which the names of files count, and then the values of the
result's own key and of its options. It refuses what no record could take.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.support.errors import InputError, check_positive

Arguments = dict[str, Any]
Numbers = str | Sequence[float]


def stresses(_folder: Path, _is_on: bool) -> Arguments:
    return {}


def pressure(
    _folder: Path,
    _is_on: bool,
    viscosity: float | str,
    density: float | str = 1,
    gravity: Numbers | None = None,
    pressure_reference: Numbers | None = None,
) -> Arguments:
    from meshless_modes.fitting.properties import density_in, gravity_in  # the readers' units

    density_in(density)
    if gravity is not None:
        gravity_in(gravity)
    reference = pressure_reference
    if reference is not None and reference != "surface":
        reference = _numbers(reference, (2, 3), "the pressure's reference is a point, or surface")
    return {"viscosity": viscosity, "density": density, "gravity": gravity, "reference": reference}


def phase_average(
    folder: Path, by: float | str, phases: int = 16, n_modes: int | None = None
) -> Arguments:
    if pair := re.fullmatch(r"pod(?::(.*))?", str(by)):
        numbers = _mode_numbers(pair[1] or "1,2", n_modes)
        if len(numbers) != 2:
            raise InputError(f"a phase needs two modes, as in pod:1,2, not {by!r}")
        return {"pair": numbers, "n_phases": phases}
    try:
        frequency = float(by)
    except ValueError:
        if not (signal := _located(folder, str(by))).is_file():
            raise InputError(
                f"{by!r} is no frequency, no pair such as pod:1,2, and no file"
            ) from None
        return {"signal": signal, "n_phases": phases}
    check_positive("the frequency", frequency)
    return {"frequency": frequency, "n_phases": phases}


def compare(folder: Path, run: str | Path) -> Arguments:
    """A `Path` is the field of another case of the study, which a job has yet to write."""
    return {"other": run if isinstance(run, Path) else _field_file(_located(folder, run))}


def extend(folder: Path, quantities: str | Sequence[str]) -> Arguments:
    """Each becomes the `Path` of a file, or stays the name of the pressure or of a column."""

    def located(name: str) -> str | Path:
        path = _located(folder, name)
        is_path = "/" in name or path.suffix in (".csv", ".h5") or (path / "field.h5").exists()
        if name != "pressure" and (is_path or path.is_file()):
            return _field_file(path)
        return name

    return {"quantities": [located(name) for name in _listed(quantities)]}


def azimuthal(
    _folder: Path, axis: Numbers, wavenumbers: int = 4, towne: Arguments | None = None
) -> Arguments:
    if axis not in ("x", "y", "z", "domain"):
        form = "the axis is x, y, z, domain, or a cylinder's two ends and its radius"
        axis = _numbers(axis, (7,), form)
    return {"axis": axis, "highest": wavenumbers, "towne": towne}


def export(
    _folder: Path,
    formats: str | Sequence[str],
    export_modes: str | int | Sequence[int] | None = None,
    export_grid: int | None = None,
    n_modes: int | None = None,
) -> Arguments:
    numbers = None if export_modes is None else _mode_numbers(export_modes, n_modes)
    return {"formats": _listed(formats), "modes": numbers, "grid": export_grid}


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


def _located(folder: Path, name: str) -> Path:
    return folder / Path(name).expanduser()


def _field_file(path: Path) -> Path:
    """A file, or the field in a folder of results."""
    if not (file := path / "field.h5" if path.is_dir() else path).is_file():
        raise InputError(f"{file}: no such file")
    return file


def _numbers(given: Numbers, counts: tuple[int, ...], form: str) -> list[float]:
    try:
        numbers = [float(one) for one in (given.split(",") if isinstance(given, str) else given)]
    except ValueError:
        numbers = []
    if len(numbers) not in counts or not np.isfinite(numbers).all():
        raise InputError(f"{form}, not {given!r}")
    return numbers


def _mode_numbers(given: str | int | Sequence[int], kept: int | None) -> list[int]:
    """From numbers that count from 1, such as "1-4,7", to indices from 0."""
    indices: list[int] = []
    for part in str(given).strip("[]()").split(","):
        ends = re.fullmatch(r"\s*([1-9]\d{0,4})(?:-([1-9]\d{0,4}))?\s*", part)
        if not ends or not (span := range(int(ends[1]) - 1, int(ends[2] or ends[1]))):
            raise InputError(f"modes count from 1, as in 1,2 or 1-4, not {given!r}")
        indices += span
    if kept and max(indices) >= kept:
        raise InputError(f"it needs mode {max(indices) + 1}, and POD keeps at most {kept}")
    return list(dict.fromkeys(indices))
