"""What the programs that are known by their columns leave unsaid, whatever file holds those."""

import re

import numpy as np
import pandas as pd

from meshless_modes.readers.raw import cells, dates, phases, roles, units
from meshless_modes.readers.raw.series import common_path, partitions
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import some
from meshless_modes.support.errors import InputError

# DualSPHysics' types 0, 1 and 2 are fixed, moving and floating solids.
FLUID_TYPE = 3
Labels = dict[str, str]


def apply(table: Table, columns: roles.Columns) -> Table:
    """Add to the table's roles and units. The user's `columns` outrank them."""
    for label, cell in partitions(table.path).items():
        if label not in table.labels and table.labels:
            number = cells.number(cell.replace("__HIVE_DEFAULT_PARTITION__", ""), ".")
            value = np.array(cell, object) if number is None else np.array(number)
            table.add(label, np.repeat(value, len(table)))
    labels = {roles.key(label): label for label in table.labels}
    if labels.keys() >= {"mass", "size", "ecc", "frame", "particle"}:  # trackpy
        table.units["length"] = "px"
    if labels.keys() >= {"trackid", "frameid", "worldx"}:  # OpenLPT, which counts from 0 in a file
        table.own_tracks, table.piece_of = True, common_path(table.path).parent
        table.frames_may_be_seconds = True
    if labels.keys() >= {"positiont", "positionx"}:  # TrackMate
        table.roles.setdefault("time", labels["positiont"])
        table.true_times = True
    if labels.keys() & {"idp", "rhop"}:
        _dualsphysics(table, labels, columns)
    flag = _first(labels, "boundary isboundary isbound wall iswall solid issolid")
    if flag and "fluid" not in columns and not roles.has_usual_name("fluid", table.labels):
        _solid_flag(table, flag)
    if "typevectororiginal" in labels:
        _name_velocities(table, labels, roles.PIVLAB)
    _sphinxsys(table, labels)
    if "valid" not in columns and columns.get("invalid", "") is not None:
        _piv_masks(table, labels, columns)
    if not columns.keys() & {"x", "y"}:
        _drifters(table, labels)
    if "time" not in columns and "time" not in table.roles and len(table):
        _calendar(table, labels)
    return table


def _dualsphysics(table: Table, labels: Labels, columns: roles.Columns) -> None:
    table.units = {"length": "m", "velocity": "m/s"} | table.units
    if "type" not in labels or "fluid" in columns:
        return
    label = labels["type"]
    # Solvers that take their names from DualSPHysics do not all take its codes.
    if labels.keys() & {"idp", "mk"}:
        table.add("is_fluid", table.numbers(label) >= FLUID_TYPE)
        table.roles |= {"phase": labels["mk"]} if "mk" in labels else {}
        if "phase" not in columns and not table["is_fluid"].all():
            table.notes.append(f"{label!r} is read by DualSPHysics' codes, in which 3 is fluid.")
    elif "phase" not in columns and len(pd.unique(table[label])) > 1:
        raise InputError(
            f"{table.path}: {label!r} holds {phases.listing(table[label])}, and solvers differ on "
            f"which is the fluid. {phases.advice(label)}"
        )


def _solid_flag(table: Table, label: str) -> None:
    """A column such as Boundary, unless it holds more than marks, as a distance would."""
    is_numeric = all(cells.is_number(str(mark)) for mark in pd.unique(table[label])[:100])
    if is_numeric and not ((marks := table.numbers(label)) % 1).any():
        table.add("is_fluid", marks == 0)
        if marks.any():
            table.notes.append(
                f"Rows with {label!r} set are solid. To keep them, set fluid to none in columns."
            )


def _sphinxsys(table: Table, labels: Labels) -> None:
    if not (ids := _first(labels, "originalid originalparticleid unsortedparticleid")):
        return
    if not any(roles.is_named("track", label) for label in table.labels):
        table.roles["track"] = ids
    stamp = re.search(r"(?<!ite)_([0-9]{10,15})\.vt[pku]", table.path.name)
    if stamp and table.time is None:
        table.time, table.units["time"] = int(stamp[1]) / 1e6, "s"
        table.time_from = "the names of the files, as SPHinXsys' microseconds"


def _piv_masks(table: Table, labels: Labels, columns: roles.Columns) -> None:
    # TSI's choice code and PIVlab's vector type are positive for a vector that was measured.
    if valid := _first(labels, "chc vectortype typevector typevectorfiltered typevectororiginal"):
        table.roles["valid"] = valid
    elif list(labels)[:2] == ["x", "y"] and labels.keys() >= {"u", "v", "flags", "mask"}:
        table.add("not masked", ~(table.numbers(labels["mask"]) > 0))
        table.roles["valid"] = "not masked"
        if "invalid" not in columns and np.any(table.numbers(labels["flags"]) > 0):
            table.notes.append(
                "Vectors that OpenPIV flagged are kept, as it usually replaces them. "
                "To drop them, give flags as invalid in columns."
            )


def _drifters(table: Table, labels: Labels) -> None:
    """Longitude and latitude are the positions if nothing else is."""
    east, north = roles.geographic(table.labels)
    if not (east and north) or roles.first_cartesian([*set(table.labels) - {east, north}]):
        return
    # An ocean model on a flat mesh keeps the names.
    table.geographic = units.split_label(east)[1] not in units.METRES
    table.roles = {"x": east, "y": north, "z": _first(labels, "z depth")} | table.roles
    if table.geographic and "depth" in labels:
        table.downward.setdefault(labels["depth"], True)
    _name_velocities(table, labels, roles.EAST_AND_NORTH)


def _name_velocities(table: Table, labels: Labels, pairs: list[str]) -> None:
    found = [[labels[u], labels[v]] for u, v in map(str.split, pairs) if labels.keys() >= {u, v}]
    if found and "u" not in table.roles and not roles.has_usual_name("u", table.labels):
        table.roles["u"], table.roles["v"] = found[0]
        if len(found) > 1:
            table.notes.append(f"The velocity is {some(found[0])}, and not {some(found[1])}.")


def _calendar(table: Table, labels: Labels) -> None:
    """Dates are the clock if nothing else is, and complete a time of day."""
    if not (day := _first(labels, "datetime date")):
        return
    days = table[day]
    clocks = [label for label in table.labels if roles.is_clock(label)]
    varies = table.block is not None or len(pd.unique(days)) > 1
    if not clocks and dates.holds_dates(days) and varies:
        table.roles["time"] = day
    elif len(clocks) == 1 and days.dtype == object and not units.split_label(clocks[0])[1]:
        hours = table[clocks[0]]
        if dates.holds_times_of_day(hours):
            both = pd.Series(days, dtype="string") + " " + pd.Series(hours, dtype="string")
            table.roles["time"] = label = f"{day} and {clocks[0]}"
            table.add(label, both.to_numpy(object, na_value=np.nan))


def _first(labels: Labels, names: str) -> str | None:
    return next((labels[name] for name in names.split() if name in labels), None)
