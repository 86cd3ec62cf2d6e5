"""Which run each row is from: by a column, or by sources whose clocks overlap."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from meshless_modes.model.clock import uneven_steps
from meshless_modes.model.runs import Run, end_to_end
from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.raw.series import is_piece
from meshless_modes.support.errors import InputError
from meshless_modes.support.words import counted

_MERGE = "If they are pieces of one run, set run to none in columns"


class Runs(NamedTuple):
    """The runs of a record.

    run: (n_entries,), an index in `names` or -1. repeated: marks what another file holds too.
    """

    names: list[str]
    run: np.ndarray
    repeated: np.ndarray
    notes: list[str]


def find_runs(record: Record, stamps: np.ndarray) -> Runs:
    """`stamps` are the time or the frame of each entry."""
    one = Runs([""], np.zeros(len(stamps), np.int64), np.zeros(len(stamps), bool), [])
    if record.roles.is_waived("run"):
        return one
    if len(record.names["run"]) > 1:
        return one._replace(names=record.names["run"], run=record.keys["run"])
    wholes, whole = _numbered(record, [str(part.whole) for part in record.parts])
    if len(wholes) == 1:
        is_split = len({part.path for part in record.parts if is_piece(part.path.name)}) > 1
        return one._replace(notes=["The files are pieces of one table."] if is_split else [])
    if _distinct_pairs(stamps, whole)["stamp"].duplicated().any():
        one = one._replace(repeated=_repeats(record, stamps, wholes, whole))
        stamps = np.where(one.repeated, np.nan, stamps)
    # Each source is a run, or each of its files if those overlap among themselves.
    sources, source = _numbered(record, [part.source for part in record.parts])
    split = {
        name
        for at, name in enumerate(sources)
        if _overlap(stamps[source == at], whole[source == at])
    }
    names, run = _numbered(
        record, [str(part.whole) if part.source in split else part.source for part in record.parts]
    )
    if not _overlap(stamps, run):
        return one
    note = f"The clocks of the sources overlap or are reset, so each is taken as a run. {_MERGE}."
    return Runs(short_names(names), run, one.repeated, [note])


def _numbered(record: Record, of_parts: list[str]) -> tuple[list[str], np.ndarray]:
    numbers = {name: at for at, name in enumerate(dict.fromkeys(of_parts))}
    return list(numbers), record.for_each_entry(numbers[name] for name in of_parts)


def _distinct_pairs(stamps: np.ndarray, owners: np.ndarray) -> pd.DataFrame:
    """Each stamp once for each owner that has it."""
    changes = np.append(True, (np.diff(stamps) != 0) | (np.diff(owners) != 0))
    known = changes & np.isfinite(stamps)
    return pd.DataFrame({"owner": owners[known], "stamp": stamps[known]}).drop_duplicates()


def _overlap(stamps: np.ndarray, owners: np.ndarray) -> bool:
    """Whether owners that each span some time do not follow one another."""
    pairs = _distinct_pairs(stamps, owners)
    spans = pairs.groupby("owner")["stamp"].agg(["min", "max"]).sort_values("min").to_numpy()
    if not len(spans) or (spans[:, 0] == spans[:, 1]).mean() > 0.5:
        return False
    if (spans[1:, 0] > spans[:-1, 1]).all():
        return False
    # Files that take turns, frame by frame, make one even clock.
    return pairs["stamp"].duplicated().any() or bool(uneven_steps(np.sort(pairs["stamp"])).size)


def _repeats(
    record: Record, stamps: np.ndarray, names: list[str], owners: np.ndarray
) -> np.ndarray:
    """The entries of a snapshot that a file repeats, as after a restart. A copy is refused."""
    entries = pd.DataFrame({"owner": owners, "stamp": stamps, "checksum": record.checksums})
    sums = entries[record.sizes > 0].groupby(["owner", "stamp"]).sum().reset_index()
    sums["same"] = sums.duplicated(["stamp", "checksum"])
    repeated = np.zeros(len(stamps), bool)
    for owner, shared in sums[sums.duplicated("stamp")].groupby("owner"):
        if not shared["same"].all():
            continue
        first = shared["stamp"].iloc[0]
        if len(shared) > 1:
            other = sums["owner"][sums["stamp"] == first].iloc[0]
            raise InputError(
                f"{names[other]} and {Path(names[owner]).name} both hold "
                f"{counted(len(shared), 'snapshot')} with the same numbers, the first at "
                f"{first:g}. They look like copies: read one at a time"
            )
        repeated |= (owners == owner) & (stamps == first)
    return repeated


def check_one_file_a_snapshot(record: Record, snapshot: np.ndarray, times: np.ndarray) -> None:
    """Within a run, two files that share a snapshot need the user's word."""
    names, owners = _numbered(record, [str(part.whole) for part in record.parts])
    if len(names) == 1 or record.roles.is_waived("run"):
        return
    counted_here = (snapshot >= 0) & (record.sizes > 0)
    pairs = _distinct_pairs(np.where(counted_here, snapshot, np.nan), owners)
    if len(again := pairs[pairs["stamp"].duplicated()]):
        at = again["stamp"].iloc[0]
        first, second = (names[owner] for owner in pairs["owner"][pairs["stamp"] == at][:2])
        raise InputError(
            f"{first} and {Path(second).name} both hold the snapshot at "
            f"{times[int(at)]:g}. {_MERGE}; if they are from two, give each run a folder"
        )


def short_names(paths: Sequence[str]) -> list[str]:
    """Paths without the folders that all of them share."""
    parts = [Path(path).parts for path in paths]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*parts, strict=False))))
    return [str(Path(*own[shared:])) for own in parts]


def on_one_axis(clocks: Mapping[str, np.ndarray]) -> tuple[np.ndarray, tuple[Run, ...]]:
    """`end_to_end`, except that clocks which already lie as far apart keep their times."""
    times, runs = end_to_end(clocks)
    if any(after.shift > before.shift for before, after in pairwise(runs)):
        return times, runs
    own = zip(runs, clocks.values(), strict=True)
    unshifted = tuple(replace(run, start=float(clock[0]), shift=0.0) for run, clock in own)
    return np.concatenate(list(clocks.values())), unshifted


def distinct_ids(ids: np.ndarray, run: np.ndarray | int, highest: int) -> np.ndarray:
    """Track ids, (n_rows,), that no two runs share. A negative id stays no track.

    Ids that are hashes may be too high for that. They wrap around, and meet only by chance.
    """
    span = np.uint64(highest + 1 if highest < 2**52 else 0x9E3779B97F4A7C15)
    shifted = ids.astype(np.uint64) + np.maximum(np.atleast_1d(run), 0).astype(np.uint64) * span
    return np.where(ids >= 0, (shifted % np.uint64(2**63)).astype(np.int64), -1)
