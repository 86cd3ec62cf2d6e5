"""Tecplot text with a zone for each snapshot, as DaVis exports Shake-the-Box tracks."""

import re
from collections.abc import Iterable, Iterator, Sequence
from math import prod
from pathlib import Path

import numpy as np

from meshless_modes.readers import cells, dialect, text, units
from meshless_modes.readers.rows import parse_rows
from meshless_modes.readers.table import Table
from meshless_modes.support.errors import InputError

_VARIABLES = re.compile(r"^[ \t\"]*VARIABLES\s*=(.*?)(?=^\s*\w+[ \w.]*=|\Z)", re.I | re.M | re.S)
# Starting at a line end, and not at ^, lets the search skip through a long file.
_ZONE = re.compile(rb"\n[ \t\"]*[Zz][Oo][Nn][Ee]\b")
_FIRST_ROW = re.compile(rb"\n[ \t\"]*(?:[-+.\d]|nan\b|\xe2\x88\x92)", re.I)
_SETTING = re.compile(r'(\w+)\s*=\s*("[^"]*"|\([^)]*\)|[^\s,;]+(?:,\d[\deE+-]*)?)')


def recognises(path: Path, names: Sequence[str]) -> bool:
    return any(re.match(r'[\s"]*VARIABLES\s*=', line, re.I) for line in text.read_head(path))


def read(paths: Iterable[Path], names: Sequence[str]) -> Iterator[Table]:
    for path in paths:
        yield from _read_zones(path)


def _read_zones(path: Path) -> Iterator[Table]:
    content = text.read_text(path)
    starts = [match.start() + 1 for match in _ZONE.finditer(content)]
    if not starts:
        line = text.line_at(content, len(content))
        raise InputError(f"{path}, line {line}: the file ends without a ZONE line")
    labels = _variables(path, content[: starts[0]].decode())
    line = text.line_at(content, starts[0])
    for at, (start, stop) in enumerate(zip(starts, [*starts[1:], len(content)], strict=True)):
        zone = content[start:stop]
        table, title = _read_zone(path, zone, line, labels)
        if len(starts) > 1:
            numbered = re.fullmatch(r"(?:snapshot|frame)\D*([0-9]{1,12})", title, re.I)
            table.frame = int(numbered[1]) if numbered else at
        line += zone.count(b"\n")
        yield table


def _variables(path: Path, head: str) -> list[str]:
    if not (match := _VARIABLES.search(re.sub(r"(?m)^\s*#.*", "", head))):
        raise InputError(f"{path}: has no VARIABLES line before its first ZONE")
    words = re.findall(r'"([^"]*)"|([^\s,;"]+(?: \[[^\]]*\])?)', match[1])
    return [quoted or bare for quoted, bare in words]


def _read_zone(path: Path, zone: bytes, line: int, labels: list[str]) -> tuple[Table, str]:
    """The zone that starts at `line`, and its title."""
    first_row = _FIRST_ROW.search(zone)
    cut = first_row.start() + 1 if first_row else len(zone)
    head, body = zone[:cut].decode(), zone[cut:]
    settings = {name.upper(): value.strip('"') for name, value in _SETTING.findall(head)}
    sizes = [settings[name] for name in ("I", "J", "K") if name in settings]
    packing = settings.get("DATAPACKING", settings.get("F", "POINT")).upper()
    if (
        settings.keys() & {"VARSHARELIST", "PASSIVEVARLIST", "N", "NODES"}
        or "CELLCENTERED" in head.upper()
        or not all(re.fullmatch("[0-9]{1,12}", size) for size in sizes)
    ):
        raise InputError(
            f"{path}, line {line}: only ordered zones with all variables at the points are read"
        )
    first_line = line + head.count("\n")
    if packing == "BLOCK":
        table = _read_blocks(path, body, first_line, labels)
    else:
        table = parse_rows(path, body, first_line, labels)
    last_line = line + zone.rstrip().count(b"\n")
    if not sizes and not len(table):
        raise InputError(f"{path}, line {last_line}: the zone ends before its first row")
    if sizes and len(table) != (expected := prod(map(int, sizes))):
        raise InputError(
            f"{path}, line {last_line}: the zone ends after {len(table)} rows, "
            f"but its header on line {line} says {expected}"
        )
    time = cells.number(settings.get("SOLUTIONTIME", "").replace(",", "."), ".")
    table.time = None if time is None or np.isnan(time) else time
    # Tecplot gives the time no unit. DaVis, known by the units of its variables, writes seconds.
    if table.time is not None and any(units.split_label(name)[1].endswith("/s") for name in labels):
        table.units["time"] = "s"
    return table, settings.get("T", "")


def _read_blocks(path: Path, body: bytes, first_line: int, labels: list[str]) -> Table:
    """All values of the first variable, then all of the second, in lines of any length."""
    lines = body.decode().split("\n")
    rows = [[] if dialect.is_empty(line) else line.replace(",", " ").split() for line in lines]
    words = np.array([word for row in rows for word in row], object)
    word_lines = first_line + np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    if len(words) % len(labels):
        raise InputError(f"{path}, line {word_lines[-1]}: the zone is cut short")
    try:
        values = words.astype(np.float64)
    except ValueError:
        values = Table(path, ["VARIABLES"], [words], lines=word_lines).numbers(0)
    return Table(path, list(labels), list(values.reshape(len(labels), -1)))
