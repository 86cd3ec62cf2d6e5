"""DaVis' particle sets, through LaVision's lvpyio, and its text export of vector fields."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.readers.raw import roles
from meshless_modes.readers.raw.roles import AXES, VELOCITY, Columns
from meshless_modes.readers.raw.table import Table, from_frame
from meshless_modes.readers.raw.wording import naming, require_extra
from meshless_modes.readers.text import decoding, dialect
from meshless_modes.readers.text.rows import parse_rows
from meshless_modes.support.errors import InputError
from meshless_modes.support.words import counted

_SNAPSHOTS = "snapshots.bin"
_TITLE = re.compile(r"\s*#DaVis .*?vector(?: field)?((?: +[0-9]{1,9})*)", re.I)


def is_set(path: Path, columns: Columns) -> bool:
    if path.suffix.lower() in (".vc7", ".im7", ".ims"):
        raise InputError(
            f"{path}: holds DaVis' images or vectors. Export the vectors from DaVis as text"
        )
    return path.name == _SNAPSHOTS or (
        path.suffix == ".set" and (path.with_suffix("") / _SNAPSHOTS).is_file()
    )


def read_set(path: Path, columns: Columns) -> Iterator[Table]:
    require_extra(path, "DaVis sets", "lvpyio", "davis")
    import lvpyio

    name = f"{path.resolve().parent}.set" if path.name == _SNAPSHOTS else str(path)
    with naming(path), lvpyio.read_particles(name) as field:
        if not field.track_count:
            raise InputError("its particles are not tracked, so they have no velocity")
        for at, times in enumerate(field.times()):
            rows = _pulses(field, field[at], times) if np.ndim(times) else _rows(field, field[at])
            table, length = from_frame(path, rows), field.scales.x.unit
            table.time, table.frame = float(np.mean(times)), at
            table.units = {"time": "s", "length": length, "velocity": f"{length}/s"}
            yield table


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


def is_text(path: Path, columns: Columns) -> bool:
    return any(map(_TITLE.match, decoding.read_head(path)[:5]))


def read_text(path: Path, columns: Columns) -> Iterator[Table]:
    content = decoding.read_text(path)
    lines = decoding.head_lines(content)
    title = next(((at, m) for at, line in enumerate(lines) if (m := _TITLE.match(line))), None)
    if title is None:
        raise InputError(f"{path}, line 1: expected the line that starts DaVis' vector fields")
    at, match = title
    words = re.findall(r'"([^"]*)"', lines[at])
    if not roles.names_positions(words):
        words = _labels_of_version_8(words, dialect.sniff(lines[at + 1 :]).width)
    table = parse_rows(path, decoding.after_lines(content, at + 1), at + 2, words)
    # The spacing of the vectors, and then how many there are along two axes.
    sizes = [int(size) for size in match[1].split()]
    if len(sizes) == 3 and (not len(table) or len(table) % max(sizes[1] * sizes[2], 1)):
        raise InputError(
            f"{path}: ends after {counted(len(table), 'row')}, "
            f"but line {at + 1} says {sizes[1]} by {sizes[2]}"
        )
    velocities = [table.numbers(at) for at, label in enumerate(words) if roles.is_velocity(label)]
    if velocities:
        table.add("nonzero", np.any(velocities, axis=0))
        if not table.columns[-1].all() and "valid" not in columns:
            table.notes.append(
                "Some vectors are exactly zero, which is also how DaVis writes those that are "
                "masked. They are kept: to drop them, give valid=nonzero in columns."
            )
    yield table


def _labels_of_version_8(words: list[str], width: int) -> list[str]:
    """`words` are a name and a unit for each axis, and last for the velocity."""
    length, speed = (words[1], words[-1]) if len(words) >= 4 else ("", "")
    n_axes = 3 if width >= 6 else 2
    labels = [f"{axis} [{length}]" for axis in AXES[:n_axes]]
    labels += [f"{role} [{speed}]" for role in VELOCITY[: max(width - n_axes, 2)]]
    return [label.removesuffix(" []") for label in labels]
