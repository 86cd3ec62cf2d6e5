"""Values at times between snapshots."""

import warnings

import numpy as np
from scipy import sparse

from meshless_modes.model.clock import PAUSE_RATIO, usual_step
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.runs import run_slices
from meshless_modes.support.errors import InputError

SLOPE_SNAPSHOTS = 5
SAME_TIME = 1e-4  # of a step: so far beyond the last snapshot is only round-off
LONG_GAP = 3.5  # usual steps


def interpolation_in_time(
    times: np.ndarray, wanted: np.ndarray, metadata: Metadata
) -> sparse.csr_array:
    """The share of each snapshot, at `times`, in each of the `wanted` times: (n_wanted, n_t).

    Between two snapshots it is the cubic with their values and slopes, so the slope is continuous.
    A slope is that of the polynomial through the nearest snapshots, short of any pause or new run.
    """
    steps, usual = np.diff(times), usual_step(times) if len(times) > 1 else 0.0
    runs = [run.start for run in run_slices(times, metadata.runs)]
    edges = np.union1d([*runs, len(times)], np.flatnonzero(steps > PAUSE_RATIO * usual) + 1)
    shares, longest = sparse.lil_array((len(wanted), len(times))), 0.0
    nearest = np.interp(wanted, times, np.arange(len(times))).round().astype(int)
    for row, (time, near) in enumerate(zip(wanted, nearest, strict=True)):
        after, offset = int(times.searchsorted(time)), abs(time - times[near])
        if offset == 0 or (after in edges and offset <= SAME_TIME * usual):
            shares[row, near] = 1
            continue
        if after in (0, len(times)):
            raise InputError(f"t = {time:g} is outside the record, {times[0]:g} to {times[-1]:g}")
        if after in edges:
            raise InputError(
                f"t = {time:g} is {'between two runs' if after in runs else 'in a pause'}: "
                f"nothing was recorded from {times[after - 1]:g} to {times[after]:g}"
            )
        first, stop = edges[edges.searchsorted(after) - 1 :][:2]
        first, stop = max(first, after - SLOPE_SNAPSHOTS), min(stop, after + SLOPE_SNAPSHOTS)
        shares[row, first:stop] = _cubic_shares(times[first:stop], after - first, time)
        longest = max(longest, steps[after - 1])
    if longest and "two_pulse" in metadata.settings:
        warnings.warn(
            "the snapshots are from pairs of pulses, and may be too far apart for values between "
            "them to be the flow's",
            stacklevel=5,
        )
    elif longest > LONG_GAP * usual:
        warnings.warn(
            f"values are interpolated across a gap of {longest:g}, where the usual step is "
            f"{usual:g}: they lack whatever is faster than that gap",
            stacklevel=5,
        )
    return shares.tocsr()


def _cubic_shares(times: np.ndarray, after: int, time: float) -> np.ndarray:
    """Hermite's, for a `time` between snapshot `after` and the one before it: (n_t,)."""
    step, count = times[after] - times[after - 1], min(SLOPE_SNAPSHOTS, len(times))
    shares = np.zeros(len(times))
    for end in after - 1, after:
        first = int(np.clip(end - count // 2, 0, len(times) - count))
        around = slice(first, first + count)
        slope = np.linalg.inv(np.vander((times[around] - times[end]) / step, increasing=True))[1]
        offset = (time - times[end]) / step
        closeness = (1 - abs(offset)) ** 2
        shares[end] += closeness * (1 + 2 * abs(offset))
        shares[around] += closeness * offset * slope
    return shares
