"""The clock that sampled a record, behind stamps that are rounded, late or each track's own."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from meshless_modes.model.clock import STEP_TOLERANCE, uneven_steps, usual_step
from meshless_modes.preparation import tracks
from meshless_modes.readers.assembly.record import Record, spans
from meshless_modes.readers.raw.wording import Caution

SAMPLE_ROWS, FEWEST_TIMES = 100_000, 8
# Unless the tracks tell, stamps within this fraction of a step of an even clock are taken as late.
LATENESS = 0.1
# Without tracks, more stamps than this, with more rows than this each, are a burst of snapshots.
BURST = 10
_UNMENDED = (
    "The tracks do not follow the uneven steps of the times, which seem rounded or late, and no "
    "one even clock fits. That error may show as a mode: give exact times, or frames and dt."
)


class TrackSample(NamedTuple):
    """The first rows of a run, by track and time. lengths: (n - 1,), NaN between two tracks."""

    entry: np.ndarray
    lengths: np.ndarray


def sample_tracks(record: Record, entries: np.ndarray, rank: np.ndarray) -> TrackSample | None:
    """None if no ids follow particles. rank: the place in time of each of `entries`, or -1."""
    sizes = np.where(rank >= 0, record.sizes[entries], 0)
    n_ranks = np.searchsorted(np.bincount(rank + 1, sizes).cumsum(), SAMPLE_ROWS)
    chosen = np.flatnonzero((sizes > 0) & (rank < max(n_ranks, 2 * FEWEST_TIMES)))
    if "track" not in record.roles.labels or not chosen.size:
        return None
    rows, entry = record.rows_of(entries[chosen]), np.repeat(chosen, sizes[chosen])
    positions = np.column_stack([rows[axis] for axis in record.roles.coordinates])
    # A row that is written again under another stamp is no step, unless nothing moves at all.
    is_copy = pd.DataFrame(positions).assign(track=rows["track"]).duplicated().to_numpy()
    is_moving = (~is_copy).sum() > len(np.unique(rows["track"]))
    ids = np.where(is_copy & is_moving, -1, rows["track"])
    along = tracks.follow_own_clocks(ids, rank[entry], np.inf)
    if along.linked.sum() <= len(along.rows) / 4 or tracks.is_shuffled(along, positions):
        return None
    lengths = np.linalg.norm(along.steps(positions), axis=1)
    return TrackSample(entry[along.rows], np.where(along.linked, lengths, np.nan))


def frames_of(
    stamps: np.ndarray, rank: np.ndarray, sizes: np.ndarray, sample: TrackSample | None
) -> np.ndarray | None:
    """A frame number for each of the distinct `stamps`, or None if each is a snapshot of its own.

    rank, sizes: (n_entries,), the index of each entry's stamp, or -1, and its number of rows.
    """
    gaps, sizes = np.diff(stamps), np.bincount(rank + 1, sizes)[1:]
    if sample is None:
        # The gaps between snapshots are far longer than those between the stamps of one.
        ordered = np.unique(gaps)
        cuts = (gaps >= least for least in ordered[1:][ordered[1:] > 4 * ordered[:-1]][::-1])
        cut = next((cut for cut in cuts if _parts_snapshots(stamps, sizes, cut)), None)
        return None if cut is None else _numbered(stamps, cut)
    rank, linked = rank[sample.entry], ~np.isnan(sample.lengths)
    steps = np.where(linked, np.diff(stamps[rank]), np.nan)
    step = np.quantile(steps[linked], 0.5, method="lower")
    short = gaps < 0.6 * step
    # Two stamps are two snapshots, however close, if many a particle is seen at both.
    seen_at_both = short[rank[:-1][linked & (np.diff(rank) == 1)]].sum()
    could_be = np.where(short, np.minimum(sizes[1:], sizes[:-1]), 0)[: rank.max()].sum()
    if seen_at_both >= could_be / 4:
        return None
    if _widths(stamps, ~short).max() < 0.4 * step:
        return _numbered(stamps, ~short)
    # Particles that are seen at random ticks of one clock have no rhythm of their own.
    changes = np.abs(np.diff(np.log(steps)))
    if np.median(sizes) > 2 and (changes < 0.2).sum() < (changes >= 0.2).sum():
        return None
    return np.floor((stamps - stamps[0]) / step + 1e-6)


def _widths(stamps: np.ndarray, cut: np.ndarray) -> np.ndarray:
    return stamps[np.r_[cut, True]] - stamps[np.r_[True, cut]]


def _parts_snapshots(stamps: np.ndarray, sizes: np.ndarray, cut: np.ndarray) -> bool:
    """Whether the stamps between the gaps that are `cut` share out the rows of one snapshot.

    They do not if each has the same number of rows, or if together they have too many.
    """
    group = np.r_[0, cut.cumsum()]
    counts, totals = np.bincount(group), np.bincount(group, sizes)
    shared = sizes[counts[group] > 1]
    return bool(
        len(counts) > 3
        and _widths(stamps, cut).max() < np.diff(stamps)[cut].min() / 3
        and min(counts.max(), np.median(shared)) <= BURST
        and (np.ptp(shared) > 0 or shared[0] == 1)
        and np.median(totals[counts > 1]) < 1.5 * np.median(totals)
    )


def _numbered(stamps: np.ndarray, cut: np.ndarray) -> np.ndarray:
    return _ticks(stamps[np.r_[True, cut]])[np.r_[0, cut.cumsum()]]


def _ticks(times: np.ndarray) -> np.ndarray:
    """Frame numbers from 0 for increasing times, with room for the frames that are lost."""
    if len(times) < 2:
        return np.zeros(len(times))
    steps = np.diff(times)
    step = steps[np.abs(np.log(steps / usual_step(times))) < 0.5].mean()
    return np.r_[0, np.maximum(np.round(steps / step), 1).cumsum()]


def _are_stamps_true(
    sample: TrackSample | None, stamps: np.ndarray, even: np.ndarray
) -> bool | None:
    """Whether the particles move by the stamps or by the even clock. None if they do not show it.

    Both are (n_entries,). Where a stamp makes one step longer than the step before, the particles
    go farther in it, if it is true: the slope of the one on the other is 1, and otherwise 0.
    """
    if sample is None:
        return None
    with np.errstate(all="ignore"):
        steady = np.diff(even[sample.entry])
        steps = np.log(np.array([np.diff(stamps[sample.entry]), sample.lengths]) / steady)
        changes = np.clip(np.diff(steps), -1, 1)
    # Higher differences remove a smooth acceleration, if the tracks are long enough for them.
    slopes = (_slope(sample.entry, *np.diff(changes, order)) for order in (0, 2))
    slope, error = min(slopes, key=lambda found: found[1])
    return bool(slope > 0.5) if max(slope, 1 - slope) > 3 * error else None


def _slope(entry: np.ndarray, said: np.ndarray, moved: np.ndarray) -> tuple[float, float]:
    """The slope of `moved` on `said`, and its standard error."""
    known = np.flatnonzero(np.isfinite(said) & np.isfinite(moved))
    # The particles of a snapshot accelerate together, so they count as one observation.
    medians = pd.Series(moved[known]).groupby([entry[known], said[known].round(7)]).median()
    said, moved = medians.index.get_level_values(1).to_numpy(), medians.to_numpy()
    if len(said) < FEWEST_TIMES - 2 or not said.any():
        return 0.0, np.inf
    slope = said @ moved / (said @ said)
    return slope, np.sqrt(((moved - slope * said) ** 2).mean() / (said @ said))


def sampling_clock(
    stamps: np.ndarray,
    snapshot: np.ndarray,
    frames: np.ndarray | None,
    sample: Callable[[], TrackSample | None],
    unit: float,
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None, list[str]]:
    """The snapshots' times and frame numbers, (n_t,), the `lags` of a timeline, and notes.

    stamps, snapshot: (n_entries,). unit: that in which the files count.
    """
    _, first, last = spans(np.where(snapshot >= 0, stamps, np.nan), snapshot)
    step = np.ptp(first) / max(len(first) - 1, 1)
    spread = float((last - first).max()) if (last - first > 1e-6 * step).any() else 0.0
    is_wide = spread > LATENESS * step
    times, notes, are_true = (first + last) / 2 if is_wide else first, [], None
    rounding = unit * _resolution(times / unit)
    for counts, even, is_likely in _even_clocks(times, frames, spread, rounding):
        are_true, interval = _are_stamps_true(sample(), stamps, even[snapshot]), np.diff(even).min()
        if are_true is False or (is_likely and (spread or not are_true)):
            times, frames, off = even, counts, np.nanmax(np.abs(stamps - even[snapshot]))
            notes = [
                f"The times are rounded or stamped late, by up to {off:.2g}. They are put on an "
                f"even clock with a step of {interval:.6g}."
            ]
            break
        if are_true is None and STEP_TOLERANCE < np.abs(even - times).max() / step < 1 / 3:
            notes = [f"The times are uneven. If the clock was even, give dt: about {interval:.3g}."]
    else:
        if not spread and uneven_steps(times).size and (np.diff(times) > 0).all():
            ticks = _ticks(times) if frames is None else frames
            if _are_stamps_true(sample(), stamps, ticks[snapshot]) is False:
                notes = [Caution(_UNMENDED)]
        # A frame whose stamps overlap those before it has no one time.
        times = np.where(np.r_[False, first[1:] <= last[:-1]], np.nan, times)
        notes += [f"Times up to {spread:.2g} apart are taken as one snapshot."] if spread else []
    if not (spread and (is_wide if are_true is None else are_true)):
        return times, frames, None, notes
    lags = np.nan_to_num(stamps - times[snapshot])
    note = (
        "The tracks have clocks of their own. Each row keeps its time for differences, and joins "
        f"a snapshot that is up to {np.abs(lags).max():.2g} away."
    )
    return times, frames, lags, [note]


def _even_clocks(
    times: np.ndarray, frames: np.ndarray | None, spread: float, rounding: float
) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    """The frame numbers and times of even clocks that stay within about a step of `times`.

    With each comes whether `rounding`, lateness or the `spread` in a snapshot explains the misfit.
    """
    if len(times) < (2 if spread else FEWEST_TIMES) or times[-1] <= times[0]:
        return
    elapsed, steps = times - times[0], np.diff(times)
    # Stamps that are rounded to over half a step look like an even clock with lost frames.
    for counts in [np.arange(float(len(times))), _ticks(times)] if frames is None else [frames]:
        stride, step = np.diff(counts).min(), np.polyfit(counts - counts[0], elapsed, 1)[0]
        even, interval = step * (counts - counts[0]), step * stride
        single = np.diff(counts) == stride
        misfit, jitter = np.ptp(elapsed - even), np.ptp(steps[single]) / interval
        # Pairs of pulses fit any clock whose frames are mostly lost.
        if single.mean() < 0.6 or not (spread or jitter > 1e-9) or spread > 1.5 * interval:
            continue
        allowed = rounding if rounding < interval / 2 or not steps.all() else 0.0
        is_late = jitter > STEP_TOLERANCE and misfit < LATENESS * interval + allowed
        is_likely = bool(is_late or misfit <= 1.25 * allowed + spread)
        if is_likely or misfit < 1.1 * interval:
            yield counts, times[0] + even, is_likely


def _resolution(times: np.ndarray) -> float:
    """What the times are rounded to. The last ones tell, if only so many digits are written."""
    last = times[-max(len(times) // 4, FEWEST_TIMES) :]
    single = float(np.spacing(np.abs(last).max().astype(np.float32)))
    decimals = 10.0 ** (np.floor(np.log10(np.ptp(times) or 1)) - np.arange(12))
    fitting = (one for one in [*decimals, single] if np.ptp((last / one + 0.5) % 1) < 1e-3)
    return max(fitting, default=0.0)
