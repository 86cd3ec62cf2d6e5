"""The rows that are not data, each dropped and counted for its first reason."""

from dataclasses import dataclass, field

import numpy as np

from meshless_modes.readers.record import Record
from meshless_modes.readers.roles import AXES
from meshless_modes.readers.timeline import Timeline
from meshless_modes.support.errors import InputError

# Some programs write a huge number for a position or a velocity that they do not have.
FILL_VALUE = 1e30


@dataclass
class Sieve:
    """The rows that are still kept, and how many were dropped, each for its first reason."""

    kept: np.ndarray
    dropped: dict[str, int] = field(default_factory=dict)

    def drop(self, reason: str, rows: np.ndarray) -> None:
        if count := int(self.kept[rows].sum()):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            self.kept[rows] = False


def clean(record: Record, timeline: Timeline, components: list[str]) -> Sieve:
    columns = record.columns
    sieve = Sieve(np.ones(len(timeline.snapshot), bool))
    if "fluid" in columns:
        if (columns["fluid"] > 0).any():
            sieve.drop("solid particle", ~(columns["fluid"] > 0))
        else:
            record.notes.append("The files hold only solid particles, so those are read.")
    for reason, rows in record.rejected.items():
        sieve.drop(reason, rows)
    if "valid" in columns:
        sieve.drop("flagged invalid", ~(columns["valid"] > 0))
    if "invalid" in columns:
        sieve.drop("flagged invalid", np.nan_to_num(columns["invalid"]) != 0)
    if "flag" in columns:
        _apply_flag(record, sieve, [] if record.value_roles else components)
    unknown = timeline.snapshot < 0
    for role in sorted(columns.keys() & {*AXES, *components}):
        if np.isnan(columns[role]).all() and role not in record.value_roles:
            raise InputError(
                f"{record.name}: {record.labels[role]!r} is missing in every row. "
                f"To do without it, set {role} to none in columns"
            )
        unknown |= ~(np.abs(columns[role]) < (np.inf if role in record.value_roles else FILL_VALUE))
    sieve.drop("NaN, infinite or missing value", unknown)
    return sieve


def _apply_flag(record: Record, sieve: Sieve, components: list[str]) -> None:
    """A flag shows what it means if all the vectors on one side of it are zeros or missing."""
    flagged = record.columns["flag"]
    blank = np.full(len(flagged), bool(components))
    for role in components:
        blank &= ~(np.abs(record.columns[role]) > 0)
    for side in (flagged, ~flagged):
        if side.any() and blank[side].all() and not blank[~side].all():
            sieve.drop("masked", side & np.isfinite(record.columns[components[0]]))
            return
    record.note(
        f"The column {record.flag!r} is not used, because programs differ on what it means. "
        "To drop rows by it, give it as valid or as invalid in columns."
    )
