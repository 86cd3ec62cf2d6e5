"""Several runs of one experiment, laid end to end on one time axis.

A record's times always increase, and its metadata says where each run starts. The runs of any
choice of snapshots, and of whatever is made from them, then follow from the times alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from meshless_modes.model.clock import PAUSE_RATIO
from meshless_modes.support.hdf5 import Stored


@dataclass
class Run(Stored):
    """One run of an experiment.

    start: its first time on the record's axis. Its own clock reads that axis less `shift`.
    """

    kind = "run"

    name: str
    start: float
    shift: float


def end_to_end(clocks: Mapping[str, np.ndarray]) -> tuple[np.ndarray, tuple[Run, ...]]:
    """One time axis for the increasing times of each named run, and the runs on it.

    A pause parts each run from the next, so that nothing that minds gaps reaches across.
    """
    steps = np.concatenate([np.diff(times) for times in clocks.values()])
    pause = 2 * PAUSE_RATIO * (float(steps.max()) if steps.size else 1.0)
    parts: list[np.ndarray] = []
    runs = []
    for name, times in clocks.items():
        shift = float(parts[-1][-1] + pause - times[0]) if parts else 0.0
        parts.append(times + shift)
        runs.append(Run(name, float(parts[-1][0]), shift))
    return np.concatenate(parts), tuple(runs)


def own_clock(times: np.ndarray, runs: Sequence[Run]) -> np.ndarray:
    """Each of `times` as the clock of its own run reads it."""
    if not runs:
        return times
    return times - np.array([one.shift for one in runs])[run_numbers(times, runs) - 1]


def run_numbers(times: np.ndarray, runs: Sequence[Run]) -> np.ndarray:
    """The run of each of `times`, counted from 1."""
    return np.searchsorted(np.array([run.start for run in runs]), times, "right").clip(1)


def moment(time: float, runs: Sequence[Run], until: float | None = None) -> str:
    """A time or a span for a message, on its run's own clock: such as "0.4 to 0.6 in run b"."""
    run = next((run for run in reversed(runs) if run.start <= time), runs[0] if runs else None)
    shift = run.shift if run else 0.0
    # Taking off the shift leaves round-off in the last digits.
    digits = 13 - int(np.log10(max(abs(time), 1e-100)))
    ends = [time] if until is None else [time, until]
    text = " to ".join(f"{round(end - shift, digits) + 0.0:.10g}" for end in ends)
    return f"{text} in run {run.name}" if run else text


def run_slices(times: np.ndarray, runs: Sequence[Run]) -> list[slice]:
    """The snapshots of each run that has any among `times`. Without runs, that is all of them."""
    edges = np.unique([0, *np.searchsorted(times, [run.start for run in runs]), len(times)])
    return [slice(start, stop) for start, stop in pairwise(edges.tolist())]
