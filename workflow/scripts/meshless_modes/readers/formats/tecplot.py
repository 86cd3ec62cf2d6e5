"""Tecplot text with a zone for each snapshot, as from DaVis' Shake-the-Box or TSI's Insight."""

import re
from collections.abc import Iterator
from itertools import pairwise
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meshless_modes.readers.raw import cells, units
from meshless_modes.readers.raw.limits import HEAD_BYTES, check_bytes
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.text import decoding, dialect
from meshless_modes.readers.text.rows import parse_rows, parse_stream
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.words import counted

# A zone may share variables with the one before it, or with any within these first rows.
SHARED_ROWS = 1_000_000
_VARIABLES = re.compile(r'^[ \t"]*(?:TITLE\s*=\s*"[^"\n]*"[ \t,]*)?VARIABLES\s*=', re.I | re.M)
_WORD = re.compile(r'"([^"]*)"|([^\s,;"=]+(?: \[[^\]]*\])?)([ \t]*=)?')
_RECORDS = ("DATASETAUXDATA", "VARAUXDATA", "TEXT", "GEOMETRY", "CUSTOMLABELS")
# Starting at a line end, and not at ^, lets the search skip through a long file.
_ZONE = re.compile(rb"\n[ \t\"]*[Zz][Oo][Nn][Ee]\b")
_INLINE_ZONE = re.compile(rb'"[^"]*"|\s(ZONE)\s+\w+\s*=', re.I)
_FIRST_ROW = re.compile(rb"\n[ \t\"]*(?:[-+.\d]|nan\b|\xe2\x88\x92)", re.I)
_SETTING = re.compile(r'\b(\w+)\s*=\s*("[^"]*"|\([^)]*\)|[^\s,;]+(?:,\d[\deE+-]*)?)')


def recognises(path: Path, columns: Columns) -> bool:
    return any(map(_VARIABLES.match, decoding.read_head(path)))


class _Zone(NamedTuple):
    """A table without the columns that it shares, and for each of those its zone, from 0."""

    table: Table
    title: str
    line: int
    shared: dict[int, int]


def read(path: Path, columns: Columns) -> Iterator[Table]:
    pieces = _split(path)
    labels = _variables(path, next(pieces).text.decode())
    held: dict[int, list[np.ndarray]] = {}
    n_rows = 0

    def parse(item: tuple[int, decoding.Block]) -> _Zone:
        at, block = item
        zone = _read_zone(path, block.text, block.line, labels, at)
        zone.table.read_up_to = block.read_up_to
        if at or not block.is_last:
            numbered = re.fullmatch(r"(?:snapshot|frame)\D*([0-9]{1,12})", zone.title, re.I)
            zone.table.frame = int(numbered[1]) if numbered else at
        return zone

    for at, (table, _, line, shared) in enumerate(parallel_map(parse, enumerate(pieces))):
        for index, source in sorted(shared.items()):
            if source not in held or len(held[source][index]) != len(table):
                fault = (
                    "do not fit the zone" if source in held else f"are over {SHARED_ROWS} rows back"
                )
                raise InputError(f"{path}, line {line}: the variables that it shares {fault}")
            table.columns.insert(index, held[source][index])
        if n_rows > SHARED_ROWS:
            held.pop(at - 1)
        held[at], n_rows = list(table.columns), n_rows + len(table) if at else 0
        yield table


def _split(path: Path) -> Iterator[decoding.Block]:
    """What comes before the first zone, and then each zone."""
    rest, line, has_head = b"", 1, False
    for block in decoding.read_blocks(path):
        content, searched = rest + block.text, max(len(rest) - 1, 0)
        starts = [match.start() + 1 for match in _ZONE.finditer(content, searched)]
        if not has_head:
            # The first zone may start on the line of the variables.
            head = content[: starts[0]] if starts else content[:HEAD_BYTES]
            starts[:0] = [match.start(1) for match in _INLINE_ZONE.finditer(head) if match[1]][:1]
            has_head = bool(starts)
        for start, stop in pairwise([0, *starts]):
            yield decoding.Block(content[start:stop], line, block.read_up_to, False)
            line += content.count(b"\n", start, stop)
        rest = content[max(starts, default=0) :]
        check_bytes(path, len(rest))
    if not has_head:
        line = decoding.line_at(rest, len(rest))
        raise InputError(f"{path}, line {line}: the file ends without a ZONE line")
    yield decoding.Block(rest, line, block.read_up_to, True)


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


def _read_zone(path: Path, zone: bytes, line: int, variables: list[str], n_earlier: int) -> _Zone:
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
    listed = settings.get("VARSHARELIST", "")
    shared = _shared(f"{path}, line {line}", listed, len(variables), n_earlier)
    labels = [label for at, label in enumerate(variables) if at not in shared]
    if not labels:
        raise InputError(f"{path}, line {line}: the variables that it shares do not fit the zone")
    first_line, expected = line + head.count("\n"), prod(map(int, sizes)) if sizes else None
    if packing == "BLOCK" or b"*" in body:
        table = parse_stream(path, body, first_line, labels, "zone", by_column=packing == "BLOCK")
    else:
        table = _read_points(path, body, first_line, labels, expected)
    last_line = line + zone.rstrip().count(b"\n")
    if not sizes and not len(table):
        raise InputError(f"{path}, line {last_line}: the zone ends before its first row")
    if expected not in (None, len(table)):
        raise InputError(
            f"{path}, line {last_line}: the zone ends after {counted(len(table), 'row')}, "
            f"but its header on line {line} says {expected}"
        )
    table.labels = labels = list(variables)
    time = cells.number(settings.get("SOLUTIONTIME", "").replace(",", "."), ".")
    table.time = None if time is None or np.isnan(time) else time
    table.time_from = "SOLUTIONTIME"
    # Each strand starts the clock again, with other parts of the same snapshots.
    table.piece_of = path if settings.get("STRANDID", "0") not in ("0", "1") else None
    # Tecplot gives the time no unit. DaVis, known by the units of its variables, writes seconds.
    if table.time is not None and any(units.split_label(name)[1].endswith("/s") for name in labels):
        table.units["time"] = "s"
    return _Zone(table, settings.get("T", ""), line, shared)


def _shared(place: str, setting: str, n_columns: int, n_earlier: int) -> dict[int, int]:
    """The zone of each column that ([1-3,5]=1) takes from zone 1, or without it from the last."""
    sources: dict[int, int] = {}
    for listed, zone in re.findall(r"\[([^\[\]]*)\](?:\s*=\s*([0-9]{1,9}))?", setting):
        if not 0 < (source := int(zone or n_earlier)) <= n_earlier:
            raise InputError(f"{place}: shares variables with a zone that does not come before it")
        for first, last in re.findall(r"([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?", listed):
            columns = range(n_columns)[int(first) - 1 : int(last or first)]
            sources |= dict.fromkeys(columns, source - 1)
    return sources


def _read_points(
    path: Path, body: bytes, first_line: int, labels: list[str], count: int | None
) -> Table:
    """A point on each line, as is usual, or else lines of any length that add up."""
    try:
        return parse_rows(path, body, first_line, labels)
    except InputError as fault:
        if dialect.sniff(decoding.head_lines(body)).width == len(labels):
            raise
        table = parse_stream(path, body, first_line, labels, "zone")
        # Without a count, only points that are all laid out alike show that none lacks a value.
        if count is None and len(set(np.diff(np.asarray(table.lines)))) > 1:
            raise fault from None
        return table
