"""What a check reports, and how checks pass over a record without holding it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.model.runs import moment
from meshless_modes.support.arrays import LazyRows, spans_holding
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked

WINDOW_ROWS = 2**17


@dataclass(frozen=True)
class Finding:
    """A fault of a record. `count` is how many rows, snapshots or components have it.

    remedy: what was done to get `mended`. If nothing can be, it is what the user may do.
    """

    count: int
    fault: str
    remedy: str
    mended: Particles | None = None


def joined_windows(particles: Particles, work: Callable[[slice], np.ndarray]) -> np.ndarray:
    """What `work` gives for each window of snapshots, end to end: at most a byte or so a row."""
    windows = spans_holding(particles.counts, WINDOW_ROWS)
    parts = tracked(parallel_map(work, windows), "Checking the record", len(windows))
    return np.concatenate(list(parts))


def computed(like: Ragged, counts: np.ndarray, make: Callable[[slice], np.ndarray]) -> Ragged:
    """The rows that `make` gives for any window of snapshots. They are as lazy as `like`."""
    offsets = np.r_[0, np.cumsum(counts)]

    def read(start: int, stop: int) -> np.ndarray:
        first, last = np.searchsorted(offsets, [start, stop - 1], "right") - 1
        windows = spans_holding(counts[first : last + 1], WINDOW_ROWS)
        parts = [make(slice(first + one.start, first + one.stop)) for one in windows]
        return np.concatenate(parts)[start - offsets[first] : stop - offsets[first]]

    rows = LazyRows((int(offsets[-1]), *like.rows.shape[1:]), like.rows.dtype, read)
    return Ragged(rows[:] if isinstance(like.rows, np.ndarray) else rows, offsets)


def without(particles: Particles, marks: np.ndarray) -> Particles:
    """The record less the marked rows, (sum n_i,), and less any snapshot that this empties."""
    kept = particles.where(~marks)
    if np.count_nonzero(kept.counts) < np.count_nonzero(particles.counts):
        return kept.without_empty_snapshots()
    return kept


def sampled_snapshots(particles: Particles, count: int) -> np.ndarray:
    """Increasing indices of up to `count` snapshots that hold particles, drawn at random."""
    return np.sort(np.random.default_rng(0).permutation(np.flatnonzero(particles.counts))[:count])


def share_of(marks: np.ndarray, particles: Particles) -> str:
    """How many rows are marked, and when the first is, in words."""
    snapshot = np.searchsorted(particles.positions.offsets, marks.argmax(), "right") - 1
    return (
        f"{np.count_nonzero(marks)} of {len(marks)} rows, "
        f"the first at t = {moment(particles.times[snapshot], particles.metadata.runs)}"
    )


def snapshots_among(marks: np.ndarray, particles: Particles) -> str:
    """The same for marked snapshots."""
    first = moment(particles.times[marks.argmax()], particles.metadata.runs)
    return f"{np.count_nonzero(marks)} of {len(marks)} snapshots, the first at t = {first}"


def is_differenced(particles: Particles) -> bool:
    """Whether the values are not measured, but differences of position along the tracks."""
    read = particles.metadata.settings.get("read", {})
    return bool(read.get("differenced")) and particles.track_ids is not None


def component_names(particles: Particles) -> tuple[str, ...]:
    numbered = tuple(f"component {at}" for at in range(particles.n_components))
    names = particles.metadata.components
    return names if len(names) == len(numbered) else numbered
