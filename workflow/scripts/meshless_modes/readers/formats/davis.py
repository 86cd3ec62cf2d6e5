"""DaVis' particle sets, through LaVision's lvpyio. Give the .set file, or the folder beside it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.readers.frames import from_frame
from meshless_modes.readers.roles import AXES, VELOCITY, Columns
from meshless_modes.readers.table import Table
from meshless_modes.readers.wording import missing_extra
from meshless_modes.support.errors import InputError

_SNAPSHOTS = "snapshots.bin"


def recognises(path: Path, columns: Columns) -> bool:
    if path.suffix.lower() in (".vc7", ".im7", ".ims"):
        raise InputError(
            f"{path}: holds DaVis' images or vectors. Export the vectors from DaVis as text"
        )
    return path.name == _SNAPSHOTS or (
        path.suffix == ".set" and (path.with_suffix("") / _SNAPSHOTS).is_file()
    )


def read(path: Path, columns: Columns) -> Iterator[Table]:
    try:
        import lvpyio
    except ImportError:
        raise InputError(missing_extra(path, "DaVis sets", "lvpyio", "davis")) from None
    name = f"{path.resolve().parent}.set" if path.name == _SNAPSHOTS else str(path)
    try:
        with lvpyio.read_particles(name) as field:
            if not field.track_count:
                raise InputError(f"{path}: its particles are not tracked, so they have no velocity")
            for at, times in enumerate(field.times()):
                rows = (
                    _pulses(field, field[at], times) if np.ndim(times) else _rows(field, field[at])
                )
                table = from_frame(path, rows)
                table.time, table.frame = float(np.mean(times)), at
                length = field.scales.x.unit
                table.units = {"time": "s", "length": length, "velocity": f"{length}/s"}
                yield table
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError) as error:
        raise InputError(f"{path}: is damaged, or is not a set of particles ({error})") from None


def _rows(field: Any, snapshot: Any) -> pd.DataFrame:
    """The library has applied the scales, and sorted particles and scalars alike."""
    rows = pd.DataFrame(snapshot.particles["particle"]).astype(float)
    for name, values in snapshot.scalars.items():
        unit = field.scalar_scales[name].unit
        rows[f"{name} [{unit}]" if unit else name] = values["scalar"]
    return rows.assign(track=snapshot.particles["track_id"].astype(np.int64))


def _pulses(field: Any, pulses: Any, times: np.ndarray) -> pd.DataFrame:
    """Two or four pulses as one snapshot: each track's middle, and the slope of its chord."""
    rows = pd.concat(_rows(field, pulses[at]).assign(when=time) for at, time in enumerate(times))
    tracks = rows.groupby("track")
    first, last = tracks.first(), tracks.last()
    middle, change = (first + last) / 2, last - first
    for axis, role in zip(AXES, VELOCITY, strict=True):
        middle[role] = change[axis] / change["when"]
    return middle.drop(columns="when").reset_index(drop=True)
