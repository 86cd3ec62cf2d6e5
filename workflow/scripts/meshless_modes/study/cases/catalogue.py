"""Every gridded record that a study can use, by name."""

from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from meshless_modes.study.cases import layouts
from meshless_modes.support.errors import InputError, check_choice, check_count, check_positive
from meshless_modes.support.files import PathName

if TYPE_CHECKING:
    from meshless_modes.model.field import Field

STAND_INS = ("synthetic_jet", "synthetic_airfoil")
SOURCES = ("jet", "airfoil", *STAND_INS, "gridded")
FEWEST_POINTS = 100


class RecordSize(NamedTuple):
    n_snapshots: int
    n_points: int
    dim: int
    n_components: int


def load_record(
    source: str,
    *,
    path: PathName | None = None,
    snapshots: int | None = None,
    points: int | None = None,
    seed: int = 0,
    span: str = "averaged",
    strouhal_factor: float | None = None,
) -> "Field":
    """A record's fluctuations in float32, with the mean in `.mean`. A large one is lazy.

    `snapshots` keeps the first so many. `points` and `seed` shape a stand-in, and `span` chooses
    the airfoil's files. `metadata.settings["case"]` holds the source, the rms fluctuation, the
    factor that turns a frequency into a Strouhal number, the grid's shape and `y_down`.
    """
    from meshless_modes.study.cases.record import as_record

    _check(source, path, snapshots, points)
    check_count("seed", seed, 0)
    if strouhal_factor is not None:
        check_positive("strouhal_factor", strouhal_factor)
    if source == "synthetic_jet":
        from meshless_modes.study.cases.synthetic_jet import make_jet

        flow = make_jet(snapshots or layouts.JET_SNAPSHOTS, layouts.jet_shape(points), seed)
    elif source == "synthetic_airfoil":
        from meshless_modes.study.cases.synthetic_airfoil import make_airfoil

        size = record_size(source, None, snapshots, points)
        flow = make_airfoil(size.n_snapshots, size.n_points, seed)
    else:
        flow = _read(source, _existing(source, path), snapshots, span)
    return as_record(flow, source, strouhal_factor)


def record_size(
    source: str,
    path: PathName | None = None,
    snapshots: int | None = None,
    points: int | None = None,
    *,
    span: str = "averaged",
) -> RecordSize:
    """What `load_record` would give, without reading a snapshot. The jet need not be on disk."""
    _check(source, path, snapshots, points)
    if source == "jet":
        count = layouts.snapshot_count(layouts.JET_SNAPSHOTS, snapshots, "the jet")
        return RecordSize(count, prod(layouts.JET_SHAPE), 2, 2)
    if source == "synthetic_jet":
        count = snapshots or layouts.JET_SNAPSHOTS
        return RecordSize(count, prod(layouts.jet_shape(points)), 2, 2)
    if source == "synthetic_airfoil":
        count = snapshots or layouts.AIRFOIL_SNAPSHOTS
        return RecordSize(count, points or layouts.AIRFOIL_POINTS, 2, 2)
    flow = _read(source, _existing(source, path), snapshots, span)
    return RecordSize(len(flow), flow.space.metric.size, flow.space.dim, flow.n_components)


def source_files(
    source: str,
    path: PathName | None = None,
    snapshots: int | None = None,
    *,
    span: str = "averaged",
) -> list[Path]:
    """The files that `load_record` would read, or the error that names the one that is missing."""
    _check(source, path, snapshots, None)
    if source in STAND_INS:
        return []
    place = _existing(source, path)
    if source == "jet":
        members = layouts.jet_members(place, snapshots)
        return [place / name for name in members] if place.is_dir() else [place]
    if source == "airfoil":
        from meshless_modes.study.cases.airfoil import find_files

        grid, parameters, steps = find_files(place, snapshots, span)
        return [grid, parameters, *steps]
    return [place]


def _read(source: str, path: Path, snapshots: int | None, span: str) -> "Field":
    if source == "jet":
        from meshless_modes.study.cases.jet import read_jet

        return read_jet(path, snapshots)
    if source == "airfoil":
        from meshless_modes.study.cases.airfoil import read_airfoil

        return read_airfoil(path, snapshots, span)
    from meshless_modes.study.cases.gridded import read_gridded

    return read_gridded(path, snapshots)


def _check(source: str, path: PathName | None, snapshots: int | None, points: int | None) -> None:
    check_choice("source", source, SOURCES)
    if snapshots is not None:
        check_count("snapshots", snapshots, 2)
    if points is not None:
        if source not in STAND_INS:
            raise InputError(f"points sets the size of a stand-in, and source {source} has its own")
        check_count("points", points, FEWEST_POINTS)
    if path is not None and source in STAND_INS:
        raise InputError(f"source {source} is generated, so it cannot be read from {path}")


def _existing(source: str, path: PathName | None) -> Path:
    if path is None:
        raise InputError(f"source {source} needs a path to its files")
    place = Path(path).expanduser()
    if not place.exists():
        raise InputError(f"{place}: no such file or folder")
    return place
