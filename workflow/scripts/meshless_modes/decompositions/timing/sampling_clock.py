"""The even clock behind a record's time stamps: its step, its stretches and what they lack."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from meshless_modes.model.clock import STEP_TOLERANCE, usual_step
from meshless_modes.model.runs import Run, run_slices
from meshless_modes.support.errors import InputError

# More frames than this, lost in a row, end a stretch.
LONGEST_FILL = 4
# A record that lacks a larger share than this is a series of bursts, and nothing is filled in.
MOST_FILLED = 0.25
# Runs whose steps differ by more than this share, or bursts whose steps do, have no common clock.
STEP_SPREAD = 0.2
# A snapshot within this share of a step from its frame is taken as it is.
ON_TIME = 0.002
# Shorter stretches tell too little of frequencies for a default setting to mean anything.
SHORTEST_STRETCH = 8
ANY_TIMES = "POD and the optimised DMD take any times"


@dataclass
class SamplingClock:
    """Frames, `dt` apart within each stretch, that stand for the snapshots.

    times: (n_frames,). stretches: the frames of each unbroken stretch. parts: its snapshots.
    nearest: (n_frames,), the snapshot of the stretch that is nearest to each frame.
    exact, filled: (n_frames,), whether a frame is that snapshot, and whether it lies in a gap.
    """

    dt: float
    times: np.ndarray
    stretches: list[slice]
    parts: list[slice]
    nearest: np.ndarray
    exact: np.ndarray
    filled: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, runs: Sequence[Run], needed_by: str) -> Self:
        steps, within = np.diff(times), steps_within_runs(times, runs)
        if not within.any():
            raise InputError(
                f"{needed_by} needs at least two snapshots" + " in one run" * (len(times) > 1)
            )
        usual = step_of(times, runs)
        _check_rates(times, runs, usual, needed_by)
        counts = np.rint(steps / usual)
        joined = within & (counts <= LONGEST_FILL + 1)
        if (lost := (counts[joined] - 1).clip(0).sum()) > MOST_FILLED * (len(times) + lost):
            joined &= counts <= 1
            if np.std(steps[joined]) > STEP_SPREAD * usual:
                raise InputError(
                    f"{needed_by} needs time stamps near an even step, but these follow none: "
                    f"the steps run from {steps[within].min():g} to {steps[within].max():g}. "
                    + ANY_TIMES
                )
        parts = cut_at(~joined)
        span = sum(float(times[part][-1] - times[part][0]) for part in parts)
        dt = span / float(counts[joined].sum())
        frames, nearest, exact, filled = zip(
            *(_frames(times[part], usual, dt) for part in parts), strict=True
        )
        edges = np.cumsum([0, *map(len, frames)]).tolist()
        return cls(
            dt,
            np.concatenate(frames),
            [slice(*pair) for pair in pairwise(edges)],
            parts,
            np.concatenate([at + part.start for at, part in zip(nearest, parts, strict=True)]),
            np.concatenate(exact),
            np.concatenate(filled),
        )

    @property
    def is_the_record(self) -> bool:
        """Whether the frames are the snapshots themselves."""
        return bool(self.exact.all()) and len(self.times) == self.parts[-1].stop

    @property
    def lengths(self) -> np.ndarray:
        return np.array([stretch.stop - stretch.start for stretch in self.stretches])

    @property
    def typical_length(self) -> int:
        """Half of the frames lie in stretches that are at least this long."""
        return int(np.quantile(np.repeat(self.lengths, self.lengths), 0.5, method="higher"))

    @property
    def counts(self) -> dict[str, int]:
        """What a result's settings say of its record."""
        return {
            "stretches": len(self.stretches),
            "filled": int(self.filled.sum()),
            "resampled": int((~self.exact & ~self.filled).sum()),
        }

    def require(self, length: int, what: str) -> None:
        """Refuse a broken record whose stretches are mostly shorter than `length` frames."""
        if len(self.stretches) > 1 and self.typical_length < length:
            raise InputError(
                f"{what} needs unbroken stretches of {length} snapshots, but gaps or runs cut the "
                f"record into {len(self.stretches)}, typically of {self.typical_length}; the first "
                f"ends at t = {self.times[self.stretches[0]][-1]:g}. {ANY_TIMES}"
            )


def steps_within_runs(times: np.ndarray, runs: Sequence[Run]) -> np.ndarray:
    """(n_t - 1,): whether each step stays in its run."""
    within = np.ones(len(times) - 1, bool)
    within[[run.stop - 1 for run in run_slices(times, runs)[:-1]]] = False
    return within


def step_of(times: np.ndarray, runs: Sequence[Run]) -> float:
    """The median step within runs, of which there must be one."""
    steps = np.diff(times)[steps_within_runs(times, runs)]
    return float(np.quantile(steps, 0.5, method="lower"))


def cut_at(breaks: np.ndarray) -> list[slice]:
    """The snapshots between the steps, (n_t - 1,), that are marked."""
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1]
    return [slice(*pair) for pair in pairwise(edges)]


def _check_rates(times: np.ndarray, runs: Sequence[Run], usual: float, needed_by: str) -> None:
    for part in run_slices(times, runs):
        if len(own := times[part]) < SHORTEST_STRETCH:
            continue
        if abs((step := usual_step(own)) - usual) > STEP_SPREAD * usual:
            name = [run.name for run in runs if run.start <= own[0]][-1]
            raise InputError(
                f"{needed_by} needs one time step for all runs, but run {name!r} has {step:g} "
                f"where most snapshots have {usual:g}. {ANY_TIMES}"
            )


def _frames(stamps: np.ndarray, usual: float, dt: float) -> tuple[np.ndarray, ...]:
    """`times`, `nearest`, `exact` and `filled` for one stretch."""
    count = len(stamps)
    if (np.abs(np.diff(stamps) - usual) <= STEP_TOLERANCE * usual).all():
        return stamps, np.arange(count), np.ones(count, bool), np.zeros(count, bool)
    frames = stamps[0] + dt * np.arange(int((stamps[-1] - stamps[0]) / dt + 1.25))
    after = np.searchsorted(stamps, frames).clip(1, count - 1)
    nearest = after - (frames - stamps[after - 1] < stamps[after] - frames)
    distances = np.abs(frames - stamps[nearest]) / dt
    in_gap = (distances > 0.5) & (stamps[after] - stamps[after - 1] > 1.5 * dt)
    return frames, nearest, distances <= ON_TIME, in_gap
