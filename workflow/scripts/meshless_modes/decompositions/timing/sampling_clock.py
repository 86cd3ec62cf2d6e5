"""The even clock behind a record's time stamps: its step, its segments and what they lack."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from meshless_modes.model.clock import STEP_TOLERANCE, usual_step
from meshless_modes.model.runs import Run, run_slices
from meshless_modes.support.errors import InputError

# More frames than this, lost in a row, end a segment.
LONGEST_FILL = 4
# A record that lacks a larger share than this is a series of bursts, and nothing is filled in.
MOST_FILLED = 0.25
# Runs whose steps differ by more than this share, or bursts whose steps do, have no common clock.
STEP_SPREAD = 0.2
# A snapshot within this share of a step from its frame is taken as it is.
ON_TIME = 0.002
# Shorter segments tell too little of frequencies for a default setting to mean anything.
SHORTEST_SEGMENT = 8
ANY_TIMES = "POD and the optimised DMD take any times"
# The two pulses of a pair are at least this many times closer than one pair is to the next.
PAIR_RATIO = 2.9
# A record of pairs has this share of its snapshots in them, since a pulse may have been lost.
PAIRED_SHARE, FEWEST_PAIRS = 0.8, 3
NOT_RESOLVED = (
    "POD and statistics apply, but DMD, both SPODs and mPOD need a record that is resolved in time"
)


class NotResolvedInTime(InputError):
    """A decomposition in time was asked of a record whose snapshots do not follow the flow."""


@dataclass
class SamplingClock:
    """Frames, `dt` apart within each segment, that stand for the snapshots.

    times: (n_frames,). segments: the frames of each unbroken segment. parts: its snapshots.
    nearest: (n_frames,), the snapshot of the segment that is nearest to each frame.
    exact, filled: (n_frames,), whether a frame is that snapshot, and whether it lies in a gap.
    """

    dt: float
    times: np.ndarray
    segments: list[slice]
    parts: list[slice]
    nearest: np.ndarray
    exact: np.ndarray
    filled: np.ndarray

    @classmethod
    def of(
        cls, times: np.ndarray, runs: Sequence[Run], needed_by: str, *, takes_pairs: bool = False
    ) -> Self:
        require_steps(times, runs, needed_by)
        if not takes_pairs and (reason := pulse_pairs(times)):
            raise NotResolvedInTime(reason)
        steps, within = np.diff(times), steps_within_runs(times, runs)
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
        return np.array([segment.stop - segment.start for segment in self.segments])

    @property
    def typical_length(self) -> int:
        """Half of the frames lie in segments that are at least this long."""
        return self.length_of_most(0.5)

    def length_of_most(self, share: float) -> int:
        """This share of the frames lies in segments that are at least so long."""
        return int(np.quantile(np.repeat(self.lengths, self.lengths), 1 - share, method="higher"))

    @property
    def counts(self) -> dict[str, int]:
        """What a result's settings say of its record."""
        return {
            "stretches": len(self.segments),
            "filled": int(self.filled.sum()),
            "resampled": int((~self.exact & ~self.filled).sum()),
        }

    def require(self, length: int, what: str) -> None:
        """Refuse a broken record whose segments are mostly shorter than `length` frames."""
        if len(self.segments) > 1 and self.typical_length < length:
            raise InputError(
                f"{what} needs unbroken segments of {length} snapshots, but gaps or runs cut the "
                f"record into {len(self.segments)}, typically of {self.typical_length}; the first "
                f"ends at t = {self.times[self.segments[0]][-1]:g}. {ANY_TIMES}"
            )


def pulse_pairs(times: np.ndarray) -> str | None:
    """A sentence that says so, if the times come in close pairs."""
    steps = np.diff(times)
    around = np.pad(steps, 1, constant_values=np.inf)
    short = PAIR_RATIO * steps < np.minimum(around[:-2], around[2:])
    if short.sum() < max(FEWEST_PAIRS, PAIRED_SHARE * len(times) / 2):
        return None
    return (
        f"The snapshots come in pairs of pulses, {np.median(steps[short]):g} apart, with "
        f"{np.median(np.diff(times[:-1][short])):g} from one pair to the next. {NOT_RESOLVED}"
    )


def steps_within_runs(times: np.ndarray, runs: Sequence[Run]) -> np.ndarray:
    """Whether each step stays in its run: (n_t - 1,)."""
    within = np.ones(len(times) - 1, bool)
    within[[run.stop - 1 for run in run_slices(times, runs)[:-1]]] = False
    return within


def step_of(times: np.ndarray, runs: Sequence[Run]) -> float:
    """The median step within runs, of which there must be one."""
    steps = np.diff(times)[steps_within_runs(times, runs)]
    return float(np.quantile(steps, 0.5, method="lower"))


def elapsed_steps(times: np.ndarray, parts: list[slice], dt: float) -> np.ndarray:
    """Each snapshot's time from the start of its part, in steps of `dt`: (n_t,)."""
    return np.concatenate([(times[part] - times[part][0]) / dt for part in parts])


def require_steps(times: np.ndarray, runs: Sequence[Run], needed_by: str) -> None:
    """Refuse a record in which no snapshot follows another of its run."""
    if not steps_within_runs(times, runs).any():
        where = " in one run" if len(times) > 1 else ""
        raise InputError(f"{needed_by} needs at least two snapshots{where}")


def cut_at(breaks: np.ndarray) -> list[slice]:
    """The snapshots between the steps, (n_t - 1,), that are marked."""
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1]
    return [slice(*pair) for pair in pairwise(edges)]


def _check_rates(times: np.ndarray, runs: Sequence[Run], usual: float, needed_by: str) -> None:
    for part in run_slices(times, runs):
        if len(own := times[part]) < SHORTEST_SEGMENT:
            continue
        if abs((step := usual_step(own)) - usual) > STEP_SPREAD * usual:
            name = [run.name for run in runs if run.start <= own[0]][-1]
            raise InputError(
                f"{needed_by} needs one time step for all runs, but run {name!r} has {step:g} "
                f"where most snapshots have {usual:g}. {ANY_TIMES}"
            )


def _frames(stamps: np.ndarray, usual: float, dt: float) -> tuple[np.ndarray, ...]:
    """`times`, `nearest`, `exact` and `filled` for one segment."""
    count = len(stamps)
    if (np.abs(np.diff(stamps) - usual) <= STEP_TOLERANCE * usual).all():
        return stamps, np.arange(count), np.ones(count, bool), np.zeros(count, bool)
    frames = stamps[0] + dt * np.arange(int((stamps[-1] - stamps[0]) / dt + 1.25))
    after = np.searchsorted(stamps, frames).clip(1, count - 1)
    nearest = after - (frames - stamps[after - 1] < stamps[after] - frames)
    distances = np.abs(frames - stamps[nearest]) / dt
    in_gap = (distances > 0.5) & (stamps[after] - stamps[after - 1] > 1.5 * dt)
    return frames, nearest, distances <= ON_TIME, in_gap
