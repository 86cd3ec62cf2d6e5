"""What the programs that are known by their columns leave unsaid, whatever file holds those."""

import re

import numpy as np
import pandas as pd

from meshless_modes.readers.assembly import dates
from meshless_modes.readers.raw import roles, units
from meshless_modes.readers.raw.table import Table

# DualSPHysics' types 0, 1 and 2 are fixed, moving and floating solids.
FLUID_TYPE = 3
Labels = dict[str, str]


def apply(table: Table, columns: roles.Columns) -> Table:
    """Add to the table's roles and units. The user's `columns` outrank them."""
    labels = {roles.key(label): label for label in table.labels}
    if labels.keys() >= {"mass", "size", "ecc", "frame", "particle"}:  # trackpy
        table.units["length"] = "px"
    if labels.keys() >= {"trackid", "frameid", "worldx"}:  # OpenLPT, which counts from 0 in a file
        table.own_tracks, table.piece_of = True, table.path.parent
        table.frames_may_be_seconds = True
    if labels.keys() >= {"positiont", "positionx"}:  # TrackMate
        table.roles.setdefault("time", labels["positiont"])
        table.true_times = True
    if labels.keys() & {"idp", "rhop"}:
        _dualsphysics(table, labels, columns)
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
    if "type" in labels and "fluid" not in columns:
        table.add("is_fluid", table.numbers(table.labels.index(labels["type"])) >= FLUID_TYPE)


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
        table.add("not masked", ~(table.numbers(table.labels.index(labels["mask"])) > 0))
        table.roles["valid"] = "not masked"
        if "invalid" not in columns and np.any(
            table.numbers(table.labels.index(labels["flags"])) > 0
        ):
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
    _name_velocities(table, labels, roles.EAST_AND_NORTH)


def _name_velocities(table: Table, labels: Labels, pairs: list[str]) -> None:
    for u, v in map(str.split, pairs):
        if labels.keys() >= {u, v} and not roles.has_usual_name("u", table.labels):
            table.roles = {"u": labels[u], "v": labels[v]} | table.roles


def _calendar(table: Table, labels: Labels) -> None:
    """Dates are the clock if nothing else is, and complete a time of day."""
    if not (day := _first(labels, "datetime date")):
        return
    days = table.columns[table.labels.index(day)]
    clocks = [label for label in table.labels if roles.is_clock(label)]
    varies = table.block is not None or len(pd.unique(days)) > 1
    if not clocks and dates.holds_dates(days) and varies:
        table.roles["time"] = day
    elif len(clocks) == 1 and days.dtype == object and not units.split_label(clocks[0])[1]:
        hours = table.columns[table.labels.index(clocks[0])]
        if dates.holds_times_of_day(hours):
            both = pd.Series(days, dtype="string") + " " + pd.Series(hours, dtype="string")
            table.roles["time"] = label = f"{day} and {clocks[0]}"
            table.add(label, both.to_numpy(object, na_value=np.nan))


def _first(labels: Labels, names: str) -> str | None:
    return next((labels[name] for name in names.split() if name in labels), None)
