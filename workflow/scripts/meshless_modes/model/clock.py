"""The times of snapshots: their checks, their step and their weights."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.support.errors import InputError, real_array

# Times are often printed with few digits, so steps this close to the median count as even.
STEP_TOLERANCE = 0.02
# A step this many times longer than both of its neighbours is a pause between recordings.
PAUSE_RATIO = 10


def increasing_times(times: ArrayLike) -> np.ndarray:
    """`times` as float64, shape (n_t,), checked to increase."""
    array = real_array("times", times, "n_t").astype(np.float64)
    if array.size == 0:
        raise InputError("times is empty: there must be at least one snapshot")
    if (stalls := np.flatnonzero(np.diff(array) <= 0)).size:
        at = stalls[0]
        raise InputError(
            f"times must increase, but snapshot {at} is at {array[at]:g} "
            f"and snapshot {at + 1} at {array[at + 1]:g}"
        )
    return array


def usual_step(times: np.ndarray) -> float:
    """The median step between at least two times. It is one that occurs."""
    return float(np.quantile(np.diff(times), 0.5, method="lower"))


def uneven_steps(times: np.ndarray) -> np.ndarray:
    """Indices i at which times[i + 1] - times[i] is not the usual step."""
    if len(times) < 2:
        return np.empty(0, int)
    usual = usual_step(times)
    return np.flatnonzero(np.abs(np.diff(times) - usual) > STEP_TOLERANCE * usual)


def even_step(times: np.ndarray, needed_by: str) -> float:
    """The time step, or an error that names the first gap."""
    if len(times) < 2:
        raise InputError(f"{needed_by} needs at least two snapshots")
    if (gaps := uneven_steps(times)).size:
        before, after = times[gaps[0] : gaps[0] + 2]
        usual = usual_step(times)
        raise InputError(
            f"{needed_by} needs even time steps, but there is a gap of {after - before:g} between "
            f"t = {before:g} and t = {after:g} (snapshots {gaps[0]} and {gaps[0] + 1}), where the "
            f"usual step is {usual:g}; {gaps.size} of {len(times) - 1} steps are uneven. "
            "Use an unbroken segment of the record, or POD, which takes any times"
        )
    return float(times[-1] - times[0]) / (len(times) - 1)


def time_weights(times: np.ndarray, runs: Sequence[slice] = ()) -> np.ndarray:
    """The share of the record that each snapshot stands for: (n_t,), summing to 1.

    The time between `runs` counts for nothing, even beside a run of one snapshot.
    """
    steps = np.diff(times)
    between = np.isin(np.arange(1, len(times)), [run.start for run in runs])
    if between.all() or uneven_steps(times).size == 0:
        return np.full(len(times), 1 / len(times))
    padded = np.pad(np.where(between, 0, steps), 1)
    neighbour = np.maximum(padded[:-2], padded[2:])
    is_pause = between | ((neighbour > 0) & (steps > PAUSE_RATIO * neighbour))
    steps = np.where(is_pause, neighbour, steps)
    padded = np.pad(np.where(steps > 0, steps, steps[~between].mean()), 1, mode="edge")
    widths = padded[:-1] + padded[1:]
    return widths / widths.sum()
