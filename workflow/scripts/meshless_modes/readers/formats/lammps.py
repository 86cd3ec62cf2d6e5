"""LAMMPS' and LIGGGHTS' text dumps of atoms. A step is a frame, unless the dump states times."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from meshless_modes.readers.raw import cells
from meshless_modes.readers.raw.roles import AXES, Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.text import decoding
from meshless_modes.readers.text.rows import parse_rows
from meshless_modes.support.errors import InputError

# The length and the time of each style of units. The style lj has none.
UNITS = {"si": ("m", "s"), "cgs": ("cm", "s"), "micro": ("µm", "µs"), "nano": ("nm", "ns")}
UNITS |= {"real": ("Å", "fs"), "metal": ("Å", "ps")}
_ITEM = re.compile(rb"ITEM: ?(TIMESTEP|TIME|UNITS|NUMBER OF ATOMS|BOX BOUNDS|ATOMS|)(.*)\n?")


def recognises(path: Path, columns: Columns) -> bool:
    return any(line.startswith("ITEM: TIMESTEP") for line in decoding.read_head(path))


def read(path: Path, columns: Columns) -> Iterator[Table]:
    content = decoding.read_text(path)
    items = list(_ITEM.finditer(content))
    line = decoding.line_at(content, items[0].start()) if items else 1
    stated: dict[str, tuple[str, list[str], list[str]]] = {}
    for item, stop in zip(items, [*(i.start() for i in items[1:]), len(content)], strict=False):
        name, words, body = item[1].decode(), item[2].decode().split(), content[item.end() : stop]
        if name == "ATOMS":
            yield _snapshot(parse_rows(path, body, line + 1, words), line, stated)
            stated = {name: found for name, found in stated.items() if name == "UNITS"}
        else:
            stated[name] = f"{path}, line {line + 1}", words, body.decode().split()
        line += content.count(b"\n", item.start(), stop)
    if stated.keys() - {"UNITS"} or not items:
        raise InputError(f"{path}, line {line}: the dump ends before the atoms of a step")


def _numbers(stated: dict, name: str, counts: tuple[int, ...] = (1,)) -> np.ndarray:
    place, _, words = stated[name]
    values = np.array([cells.number(word, ".") for word in words], float)
    if len(values) not in counts or not np.isfinite(values).all():
        raise InputError(f"{place}: expected {' or '.join(map(str, counts))} numbers for {name}")
    return values


def _snapshot(table: Table, line: int, stated: dict) -> Table:
    place = f"{table.path}, line {line}"
    if lacking := {"TIMESTEP", "NUMBER OF ATOMS", "BOX BOUNDS"} - stated.keys():
        raise InputError(f"{place}: these atoms have no ITEM: {min(lacking)} before them")
    if len(table) != (count := _numbers(stated, "NUMBER OF ATOMS")[0]):
        atoms = "1 atom follows" if len(table) == 1 else f"{len(table)} atoms follow"
        raise InputError(f"{place}: {atoms}, but the dump says {count:g}")
    table.frame, table.true_times = int(_numbers(stated, "TIMESTEP")[0]), True
    if "TIME" in stated:
        table.time, table.time_from = _numbers(stated, "TIME")[0], "ITEM: TIME"
    if style := UNITS.get("".join(stated["UNITS"][2]) if "UNITS" in stated else ""):
        table.units = {"length": style[0], "time": style[1], "velocity": "/".join(style)}
    origin, cell = _box(stated)
    sides = [side for side in stated["BOX BOUNDS"][1] if re.fullmatch("[pfsm]{2}", side)]
    if len(sides) == 3:
        table.cell = cell * np.array([[side == "pp"] for side in sides])
    _add_positions(table, origin, cell)
    # Elsewhere, xu is a name for a velocity.
    table.labels = [re.sub("^([xyz])u$", r"\1 unwrapped", label) for label in table.labels]
    return table


def _box(stated: dict) -> tuple[np.ndarray, np.ndarray]:
    """The corner, (3,), and the three edges, (3, 3)."""
    bounds = _numbers(stated, "BOX BOUNDS", (6, 9, 12)).reshape(3, -1)
    if bounds.shape[1] == 4:
        return bounds[:, 3], bounds[:, :3]
    # A tilted box gives the bounds of the upright one around it, and then its tilts.
    xy, xz, yz = bounds[:, 2] if bounds.shape[1] == 3 else np.zeros(3)
    lower = bounds[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    upper = bounds[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return lower, np.diag(upper - lower) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])


def _add_positions(table: Table, origin: np.ndarray, cell: np.ndarray) -> None:
    """x, y and z within the box, from coordinates that are unwrapped, or scaled by its edges."""
    suffix = next((end for end in ("", "s", "u", "su") if f"x{end}" in table.labels), "")
    axes = [axis for axis in AXES if f"{axis}{suffix}" in table.labels]
    if axes not in (["x", "y"], ["x", "y", "z"]):
        return
    origin, cell = origin[: len(axes)], cell[: len(axes), : len(axes)]
    points = np.column_stack([table.numbers(axis + suffix) for axis in axes])
    points = origin + points @ cell if "s" in suffix else points
    for axis, column in zip(axes, points.T, strict=True) if suffix else ():
        table.add(axis, column)
    if "u" in suffix or table.overflows(axes):
        table.fold(axes, origin)
