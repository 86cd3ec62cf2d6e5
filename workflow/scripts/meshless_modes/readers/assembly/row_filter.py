"""The rows that are not data, each dropped and counted for its first reason."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.windows import Window
from meshless_modes.readers.raw.roles import AXES
from meshless_modes.support.errors import InputError

# Some programs write a huge number for a position or a velocity that they do not have.
FILL_VALUE = 1e30


@dataclass
class Sieve:
    """The rows that are still kept, and how many of a window's `own` went for each reason."""

    kept: np.ndarray
    own: np.ndarray
    dropped: Counter[str] = field(default_factory=Counter)

    def drop(self, reason: str, rows: np.ndarray) -> None:
        if count := int((self.kept[rows] & self.own[rows]).sum()):
            self.dropped[reason] += count
        self.kept[rows] = False


def clean(record: Record, window: Window, components: list[str]) -> Sieve:
    columns = window.columns
    sieve = Sieve(np.ones(len(window.own), bool), window.own)
    if "fluid" in columns:
        if record.highest["fluid"] > 0:
            sieve.drop("solid particle", ~(columns["fluid"] > 0))
        else:
            record.note("The files hold only solid particles, so those are read.")
    for code, reason in enumerate(record.reasons, 1):
        sieve.drop(reason, columns["rejected"] == code)
    sieve.drop("repeated row", window.repeated)
    if "valid" in columns:
        sieve.drop("flagged invalid", ~(columns["valid"] > 0))
    if "invalid" in columns:
        sieve.drop("flagged invalid", np.nan_to_num(columns["invalid"]) != 0)
    if "flag" in columns:
        sieve.drop("masked", _masked(record, columns, [] if record.value_roles else components))
    unknown = window.snapshot < 0
    for role in sorted(columns.keys() & {*AXES, *components}):
        if np.isnan(record.highest[role]) and role not in record.value_roles:
            raise InputError(
                f"{record.name}: {record.labels[role]!r} is missing in every row. "
                f"To do without it, set {role} to none in columns"
            )
        unknown |= ~(np.abs(columns[role]) < (np.inf if role in record.value_roles else FILL_VALUE))
    sieve.drop("NaN, infinite or missing value", unknown)
    return sieve


def _masked(record: Record, columns: dict[str, np.ndarray], components: list[str]) -> np.ndarray:
    """A flag shows what it means if all the vectors on one side of it are zeros or missing."""
    flagged = columns["flag"]
    blank = np.full(len(flagged), bool(components))
    for role in components:
        blank &= ~(np.abs(columns[role]) > 0)

    def masks(state: bool) -> bool:
        side = flagged == state
        return bool(side.any() and blank[side].all() and not blank[~side].all())

    if states := record.once("flag", lambda: list(filter(masks, (True, False)))):
        return (flagged == states[0]) & blank & np.isfinite(columns[components[0]])
    record.note(
        f"The column {record.flag!r} is not used, because programs differ on what it means. "
        "To drop rows by it, give it as valid or as invalid in columns."
    )
    return np.zeros(len(flagged), bool)
