"""Tecplot text with a zone for each snapshot, as from DaVis' Shake-the-Box or TSI's Insight."""

import re
from collections.abc import Iterator
from math import prod
from pathlib import Path

import numpy as np

from meshless_modes.readers import cells, dialect, text, units
from meshless_modes.readers.limits import HEAD_BYTES
from meshless_modes.readers.roles import Columns
from meshless_modes.readers.rows import parse_rows
from meshless_modes.readers.streams import parse_stream
from meshless_modes.readers.table import Table
from meshless_modes.support.errors import InputError

_VARIABLES = re.compile(r'^[ \t"]*(?:TITLE\s*=\s*"[^"\n]*"[ \t,]*)?VARIABLES\s*=', re.I | re.M)
_WORD = re.compile(r'"([^"]*)"|([^\s,;"=]+(?: \[[^\]]*\])?)([ \t]*=)?')
_RECORDS = ("DATASETAUXDATA", "VARAUXDATA", "TEXT", "GEOMETRY", "CUSTOMLABELS")
# Starting at a line end, and not at ^, lets the search skip through a long file.
_ZONE = re.compile(rb"\n[ \t\"]*[Zz][Oo][Nn][Ee]\b")
_INLINE_ZONE = re.compile(rb'"[^"]*"|\s(ZONE)\s+\w+\s*=', re.I)
_FIRST_ROW = re.compile(rb"\n[ \t\"]*(?:[-+.\d]|nan\b|\xe2\x88\x92)", re.I)
_SETTING = re.compile(r'\b(\w+)\s*=\s*("[^"]*"|\([^)]*\)|[^\s,;]+(?:,\d[\deE+-]*)?)')


def recognises(path: Path, columns: Columns) -> bool:
    return any(map(_VARIABLES.match, text.read_head(path)))


def read(path: Path, columns: Columns) -> Iterator[Table]:
    content = text.read_text(path)
    starts = [match.start() + 1 for match in _ZONE.finditer(content)]
    # The first zone may start on the line of the variables.
    head = content[: starts[0]] if starts else content[:HEAD_BYTES]
    starts[:0] = [match.start(1) for match in _INLINE_ZONE.finditer(head) if match[1]][:1]
    if not starts:
        line = text.line_at(content, len(content))
        raise InputError(f"{path}, line {line}: the file ends without a ZONE line")
    labels = _variables(path, content[: starts[0]].decode())
    line = text.line_at(content, starts[0])
    zones: list[Table] = []
    for at, (start, stop) in enumerate(zip(starts, [*starts[1:], len(content)], strict=True)):
        zone = content[start:stop]
        table, title = _read_zone(path, zone, line, labels, zones)
        zones.append(table)
        if len(starts) > 1:
            numbered = re.fullmatch(r"(?:snapshot|frame)\D*([0-9]{1,12})", title, re.I)
            table.frame = int(numbered[1]) if numbered else at
        line += zone.count(b"\n")
    yield from zones


def _variables(path: Path, head: str) -> list[str]:
    head = re.sub(r"(?m)^[ \t]*#.*", "", head)
    match, labels = _VARIABLES.search(head), []
    for quoted, bare, assigns in _WORD.findall(head[match.end() :] if match else ""):
        if assigns or bare.upper() in _RECORDS:
            break
        labels.append(quoted or bare)
    if not labels:
        raise InputError(f"{path}: names no VARIABLES before its first ZONE")
    return labels


def _read_zone(
    path: Path, zone: bytes, line: int, variables: list[str], earlier: list[Table]
) -> tuple[Table, str]:
    """The zone that starts at `line`, and its title."""
    first_row = _FIRST_ROW.search(zone)
    cut = first_row.start() + 1 if first_row else len(zone)
    head, body = zone[:cut].decode(), zone[cut:]
    settings = {name.upper(): value.strip('"') for name, value in _SETTING.findall(head)}
    sizes = [settings[name] for name in ("I", "J", "K") if name in settings]
    packing = settings.get("DATAPACKING", settings.get("F", "POINT")).upper()
    if (
        settings.keys() & {"PASSIVEVARLIST", "N", "NODES"}
        or "CELLCENTERED" in head.upper()
        or not all(re.fullmatch("[0-9]{1,12}", size) for size in sizes)
    ):
        raise InputError(
            f"{path}, line {line}: only ordered zones with all variables at the points are read"
        )
    shared = _shared(f"{path}, line {line}", settings.get("VARSHARELIST", ""), earlier)
    labels = [label for at, label in enumerate(variables) if at not in shared]
    if not labels or any(len(column) != prod(map(int, sizes)) for column in shared.values()):
        raise InputError(f"{path}, line {line}: the variables that it shares do not fit the zone")
    first_line = line + head.count("\n")
    if packing == "BLOCK" or b"*" in body:
        table = parse_stream(path, body, first_line, labels, "zone", by_column=packing == "BLOCK")
    else:
        table = _read_points(
            path, body, first_line, labels, prod(map(int, sizes)) if sizes else None
        )
    last_line = line + zone.rstrip().count(b"\n")
    if not sizes and not len(table):
        raise InputError(f"{path}, line {last_line}: the zone ends before its first row")
    if sizes and len(table) != (expected := prod(map(int, sizes))):
        raise InputError(
            f"{path}, line {last_line}: the zone ends after {len(table)} rows, "
            f"but its header on line {line} says {expected}"
        )
    for at, column in sorted(shared.items()):
        table.columns.insert(at, column)
    table.labels = labels = list(variables)
    time = cells.number(settings.get("SOLUTIONTIME", "").replace(",", "."), ".")
    table.time = None if time is None or np.isnan(time) else time
    table.time_from = "SOLUTIONTIME"
    # Tecplot gives the time no unit. DaVis, known by the units of its variables, writes seconds.
    if table.time is not None and any(units.split_label(name)[1].endswith("/s") for name in labels):
        table.units["time"] = "s"
    return table, settings.get("T", "")


def _shared(place: str, setting: str, earlier: list[Table]) -> dict[int, np.ndarray]:
    """The columns by index that ([1-3,5]=1) takes from zone 1, or without it from the last."""
    columns: dict[int, np.ndarray] = {}
    for listed, zone in re.findall(r"\[([^\[\]]*)\](?:\s*=\s*([0-9]{1,9}))?", setting):
        if not 0 < int(zone or len(earlier)) <= len(earlier):
            raise InputError(f"{place}: shares variables with a zone that does not come before it")
        source = earlier[int(zone or 0) - 1].columns
        for first, last in re.findall(r"([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?", listed):
            columns |= {
                at: source[at] for at in range(len(source))[int(first) - 1 : int(last or first)]
            }
    return columns


def _read_points(
    path: Path, body: bytes, first_line: int, labels: list[str], count: int | None
) -> Table:
    """A point on each line, as is usual, or else lines of any length that add up."""
    try:
        return parse_rows(path, body, first_line, labels)
    except InputError as fault:
        if dialect.sniff(text.head_lines(body)).width == len(labels):
            raise
        table = parse_stream(path, body, first_line, labels, "zone")
        # Without a count, only points that are all laid out alike show that none lacks a value.
        if count is None and len(set(np.diff(np.asarray(table.lines)))) > 1:
            raise fault from None
        return table
