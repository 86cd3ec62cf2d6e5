"""DaVis' text export of a vector field: a line that starts #DaVis, then a row for each vector."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from meshless_modes.readers import dialect, roles, text
from meshless_modes.readers.roles import AXES, VELOCITY, Columns
from meshless_modes.readers.rows import parse_rows
from meshless_modes.readers.table import Table
from meshless_modes.support.errors import InputError

_TITLE = re.compile(r"\s*#DaVis .*?vector(?: field)?((?: +[0-9]{1,9})*)", re.I)


def recognises(path: Path, columns: Columns) -> bool:
    return any(map(_TITLE.match, text.read_head(path)[:5]))


def read(path: Path, columns: Columns) -> Iterator[Table]:
    content = text.read_text(path)
    lines = text.head_lines(content)
    title = next(((at, m) for at, line in enumerate(lines) if (m := _TITLE.match(line))), None)
    if title is None:
        raise InputError(f"{path}, line 1: expected the line that starts DaVis' vector fields")
    at, match = title
    words = re.findall(r'"([^"]*)"', lines[at])
    if not roles.names_positions(words):
        words = _labels_of_version_8(words, dialect.sniff(lines[at + 1 :]).width)
    table = parse_rows(path, text.after_lines(content, at + 1), at + 2, words)
    # The spacing of the vectors, and then how many there are along two axes.
    sizes = [int(size) for size in match[1].split()]
    if len(sizes) == 3 and (not len(table) or len(table) % max(sizes[1] * sizes[2], 1)):
        raise InputError(
            f"{path}: ends after {len(table)} rows, but line {at + 1} says {sizes[1]} by {sizes[2]}"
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
