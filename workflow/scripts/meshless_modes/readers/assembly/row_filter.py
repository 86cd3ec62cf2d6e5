"""The rows that are not data, each dropped and counted for its first reason."""

from collections import Counter
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.windows import Window
from meshless_modes.readers.raw import phases
from meshless_modes.readers.raw.wording import Caution
from meshless_modes.support.errors import InputError

SOLID, OTHER_PHASE, MISSING = "solid particle", "another phase", "NaN, infinite or missing value"
# Some programs write a huge number for a position or a velocity that they do not have.
FILL_VALUE = 1e30
# Others park it: so many times farther out than the rest, or outside at nines or in a crowd.
PARKING_RATIO, PARKING_PLACES = 30, 4
NINES = np.outer([1, -1], 10.0 ** np.arange(2, 10)[:, None] - [1, 0.1, 0.01]).ravel()


@dataclass
class KeptRows:
    """The rows that are still kept, and how many of a window's `own` went for each reason."""

    mask: np.ndarray
    own: np.ndarray
    dropped: Counter[str] = field(default_factory=Counter)

    def drop(self, reason: str, rows: np.ndarray) -> None:
        if count := int((self.mask[rows] & self.own[rows]).sum()):
            self.dropped[reason] += count
        self.mask[rows] = False


class RowFilter(NamedTuple):
    """The decision on which rows are data.

    fluids, solids: numbers in the column "phase". Without fluids, all but solids are read.

    masking: the state of the column "flag" that masks a vector, if it has one.
    middle: (dim,), of the particles. reach: how far from it they lie, along any axis.
    parking: coordinates that mark a particle as parked, if it lies well beyond that reach.
    """

    fluids: list[int]
    solids: list[int]
    masking: list[bool]
    middle: np.ndarray
    reach: float
    parking: np.ndarray
    notes: list[str]


def find_filter(
    record: Record, codes: phases.Codes, sample: Window, positions: np.ndarray
) -> RowFilter:
    """The filter for all windows, from a sample and its `positions`, (n_rows, dim)."""
    roles, columns, notes = record.roles, sample.columns, []
    for role in [*roles.coordinates, *roles.components]:
        if np.isnan(record.highest[role]) and role not in roles.values:
            raise InputError(
                f"{record.name}: {roles.labels[role]!r} is missing in every row. "
                f"To do without it, set {role} to none in columns"
            )
    if "fluid" in columns and not record.highest["fluid"] > 0 and not codes.fluid:
        notes.append("The files hold only solid particles, so those are read.")
    masking = []
    if roles.flag:
        # A flag shows what it means if all the vectors on one side of it are zeros or missing.
        blank, flag = _blank(record, columns), columns["flag"]
        sides = {state: blank[flag == state] for state in (True, False)}
        masking = [s for s in sides if sides[s].size and sides[s].all() and not sides[not s].all()]
        if not masking and flag.any() and not flag.all():
            notes.append(
                f"The column {roles.flag!r} is not used, because programs differ on what it means. "
                "To drop rows by it, give it as valid or as invalid in columns."
            )
    (fluids, solids), extent = _phases(record, codes, sample), _extent(positions, sample.snapshot)
    found = RowFilter(fluids, solids, masking, *extent, notes)
    return found._replace(notes=notes + _mixture(record, found, sample))


def _phases(record: Record, codes: phases.Codes, sample: Window) -> tuple[list[int], list[int]]:
    names = record.names["phase"]
    if unknown := [code for code in (*codes.fluid, *codes.solid) if code not in names]:
        held = _listing(record, sample.columns["phase"], sample)
        raise InputError(
            f"{record.name}: {record.roles.phase!r} holds {held}, and no {unknown[0]!r}"
        )
    solids = codes.solid
    if not solids and "fluid" not in record.roles.chosen and not all(map(phases.is_solid, names)):
        solids = [name for name in names if phases.is_solid(name) and name not in codes.fluid]
    return list(map(names.index, codes.fluid)), list(map(names.index, solids))


def _listing(record: Record, phase: np.ndarray, sample: Window) -> str:
    names = np.array([*record.names["phase"], "none"], object)[phase]
    return phases.listing(names, len(pd.unique(sample.snapshot)))


def _mixture(record: Record, found: RowFilter, sample: Window) -> list[str]:
    """A warning if a snapshot holds several kinds of particle, and none is chosen."""
    if not record.roles.phase or found.fluids:
        return []
    phase, fluid = sample.columns["phase"], ~_solid(record, found, sample.columns)
    ends = [at for at, name in enumerate(record.names["phase"]) if phases.is_open_end(name)]
    inner = fluid & ~np.isin(phase, [-1, *ends])
    if not (pd.Series(phase[inner]).groupby(sample.snapshot[inner]).nunique() > 1).any():
        return []
    label, held = record.roles.phase, _listing(record, phase[fluid], sample)
    return [
        Caution(
            f"Several phases are read as one fluid: {label!r} holds {held}. {phases.advice(label)}."
        )
    ]


def _extent(positions: np.ndarray, snapshot: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """The `middle`, the `reach` and the `parking`."""
    picked = np.random.default_rng(0).random(len(positions)) * len(positions) < 20_000
    some = positions[picked]
    is_real = (np.abs(some) < FILL_VALUE) & ~np.isin(some, NINES)
    places, counts = np.unique(some[is_real.all(axis=1)], axis=0, return_counts=True)
    # No one particle is in a place more often than there are snapshots.
    is_crowded = counts > 1.5 * picked.mean() * len(np.unique(snapshot[picked])) + 3
    is_crowded &= is_crowded.sum() <= PARKING_PLACES
    places, parking = places[~is_crowded], np.append(NINES, places[is_crowded])
    if len(places) < 10:
        return np.zeros(positions.shape[1]), np.inf, parking
    middle = np.median(places, axis=0)
    # A distant cloud has many distances, and is no parking place.
    distances = np.unique(np.abs(places - middle).max(axis=1))
    last = distances[-min(len(distances) // 2 + 1, 1 + PARKING_PLACES) :]
    reach = last[np.append(last[1:] > PARKING_RATIO * last[:-1], True).argmax()]
    return middle, float(reach), parking


def _blank(record: Record, columns: dict[str, np.ndarray]) -> np.ndarray:
    if record.roles.values or not record.roles.components:
        return np.zeros(len(columns["flag"]), bool)
    return ~np.any([np.abs(columns[role]) > 0 for role in record.roles.components], axis=0)


def _solid(record: Record, found: RowFilter, columns: dict[str, np.ndarray]) -> np.ndarray:
    solid = np.zeros(len(columns["rejected"]), bool)
    if "fluid" in columns and record.highest["fluid"] > 0:
        solid = ~(columns["fluid"] > 0)
    if found.fluids or found.solids:
        phase = columns["phase"]
        solid = (solid | np.isin(phase, found.solids)) & ~np.isin(phase, found.fluids)
    return solid


def filter_rows(
    record: Record, found: RowFilter, window: Window, positions: np.ndarray, repeated: np.ndarray
) -> tuple[KeptRows, np.ndarray]:
    """The rows that are kept, and a mask of the solid particles that have a place and a time."""
    roles, columns = record.roles, window.columns
    kept = KeptRows(np.ones(len(positions), bool), window.own)
    solid = _solid(record, found, columns)
    kept.drop(SOLID, solid)
    if found.fluids:
        kept.drop(OTHER_PHASE, ~np.isin(columns["phase"], found.fluids))
    for code, reason in enumerate(record.reasons, 1):
        kept.drop(reason, columns["rejected"] == code)
    kept.drop("repeated row", repeated)
    if "valid" in columns:
        kept.drop("flagged invalid", ~(columns["valid"] > 0))
    if "invalid" in columns:
        kept.drop("flagged invalid", np.nan_to_num(columns["invalid"]) != 0)
    if found.masking:
        blank = _blank(record, columns) & np.isfinite(columns[roles.components[0]])
        kept.drop("masked", (columns["flag"] == found.masking[0]) & blank)
    distance = reduce(np.maximum, np.abs(positions - found.middle).T)
    unplaced = (window.snapshot < 0) | ~(distance < FILL_VALUE)
    kept.drop(MISSING, unplaced)
    for role in roles.components:
        kept.drop(MISSING, ~(np.abs(columns[role]) < (np.inf if roles.values else FILL_VALUE)))
    parked = distance > 1.5 * found.reach
    is_marked = np.isin(positions[parked], found.parking).any(axis=1)
    parked[parked] = is_marked | (distance[parked] > PARKING_RATIO * found.reach)
    kept.drop("parked far from all others", parked)
    return kept, solid & ~(unplaced | parked | repeated) & (columns["rejected"] == 0)
