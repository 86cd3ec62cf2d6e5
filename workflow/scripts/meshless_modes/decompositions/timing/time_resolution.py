"""Whether a record is resolved in time, as DMD, both SPODs and mPOD need it to be."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from meshless_modes.decompositions.timing.aliasing import Advection
from meshless_modes.decompositions.timing.sampling_clock import (
    NOT_RESOLVED,
    NotResolvedInTime,
    pulse_pairs,
)
from meshless_modes.model.field import Field
from meshless_modes.model.runs import run_slices
from meshless_modes.support.arrays import SLAB_ELEMENTS, spans

# Snapshots are compared within windows of a size between these, as memory allows.
WINDOW_SIZES = (32, 128)
# More than one lag, since a wave of four steps to a period has no correlation at the first.
LAGS = np.arange(1, 5)
# Fewer cannot show that the snapshots are independent.
FEWEST_STEPS = 15
# The chance that independent snapshots pass for correlated ones.
SIGNIFICANCE = 0.005
# Snapshots plainly follow the flow if each has this correlation with the next, and if the mean
# flow moves a wave by no more than this many radians between them.
LEAST_CORRELATION, MOST_ADVECTION = 0.5, 1.0


def why_not_time_resolved(field: Field) -> str | None:
    """Why DMD, both SPODs and mPOD do not apply to this field, as a sentence. None if they do."""
    return pulse_pairs(field.times) or _too_far_apart(field) or _independent(field)


def with_time_doubt(field: Field) -> Field:
    """The field, with any doubt about its resolution in time in its metadata and as a warning.

    Refuses a two-pulse record whose snapshots do not follow the flow.
    """
    if reason := _too_far_apart(field):
        raise NotResolvedInTime(reason)
    doubt = pulse_pairs(field.times) or _independent(field) or _aliased(field)
    if doubt is None:
        return field
    warnings.warn(doubt, stacklevel=3)
    return replace(field, metadata=field.metadata.after("time_resolution", doubt=doubt))


def _too_far_apart(field: Field) -> str | None:
    """Two-pulse records seldom follow the flow, so one of them has to show that it does."""
    if "two_pulse" not in field.metadata.settings or len(field) < 2:
        return None
    window = next(_windows(field))
    products = window.correlation()
    correlation = products.trace(1) / max(products[1:, 1:].trace(), np.finfo(products.dtype).tiny)
    if correlation < LEAST_CORRELATION:
        evidence = f"each has a correlation of only {correlation:.2f} with the next"
    elif (advection := Advection.of(field, window)) and advection.expected > MOST_ADVECTION:
        evidence = advection.sentence
    else:
        return None
    return f"The snapshots are from pairs of pulses, and {evidence}. {NOT_RESOLVED}"


def _independent(field: Field) -> str | None:
    """Box and Pierce's test of the correlations at the first LAGS, pooled over the windows."""
    if len(field) - len(run_slices(field.times, field.metadata.runs)) < FEWEST_STEPS:
        return None
    n_windows, totals = -(-len(field) // _window_size(field)), np.zeros((3, len(LAGS)))
    for window in _windows(field):
        totals += _lagged_sums(window)
        sums, variances, squares = totals
        chance = chdtrc(len(LAGS), np.sum(sums**2 / variances.clip(1e-9)))
        # Most records are plainly correlated, and the first window settles it.
        if chance < SIGNIFICANCE / (10 * n_windows):
            return None
    # A short record may fail the test and still not rule out a strong correlation.
    if chance < SIGNIFICANCE or sums[0] + 2 * variances[0] ** 0.5 >= LEAST_CORRELATION * squares[0]:
        return None
    return (
        "The snapshots are independent: each resembles the next few no more than it does any "
        f"other, as in a two-pulse record at a slow rate. {NOT_RESOLVED}"
    )


def _aliased(field: Field) -> str | None:
    advection = Advection.of(field, next(_windows(field)))
    if advection and advection.is_aliased:
        return (
            f"The frequencies may be aliases: {advection.sentence}, yet it seems to move by "
            f"{advection.observed / (2 * np.pi):.2g}. If it travels with the flow, its "
            f"frequency is near {advection.frequency:.2g}, and the record needs a faster rate"
        )
    if "two_pulse" in field.metadata.settings:
        return (
            "The snapshots are from pairs of pulses. They seem to follow the flow, but a wave "
            "above half the rate of the pairs would show as a slower one"
        )
    return None


def _window_size(field: Field) -> int:
    return int(np.clip(SLAB_ELEMENTS // np.prod(field.coefficients.shape[1:]), *WINDOW_SIZES))


def _windows(field: Field) -> Iterator[Field]:
    """The record in windows, each in memory and about its own mean."""
    for part in spans(len(field), _window_size(field)):
        values = field.coefficients[part]
        mean = Field(field.times[:1], values.mean(axis=0, keepdims=True), field.space)
        values = values - mean.coefficients[:]
        yield Field(field.times[part], values, field.space, mean, field.metadata)


def _lagged_sums(window: Field) -> np.ndarray:
    """Sums of the products of snapshots that are each of LAGS apart: (3, n_lags).

    The rows: the sums, their variances if the order were random, and the sums if all were alike.
    """
    products, size = window.correlation().astype(float), len(window)
    squares = products.diagonal()
    if size < 2 * len(LAGS) or not 0 < squares.sum() < np.inf:
        return np.zeros((3, len(LAGS)))
    # No snapshot counts for more than a typical one, so that a wild one decides nothing.
    norms = np.sqrt(squares.clip(np.median(squares[squares > 0])))
    apart = ~np.eye(size, dtype=bool)
    products = np.where(apart, products / np.outer(norms, norms), 0)
    # Centred in rows and columns, the entries off the diagonal are nearly uncorrelated.
    rows = products.sum(axis=1) / (size - 2)
    products += rows.sum() / (size - 1) - rows - rows[:, None]
    runs = np.searchsorted([run.start for run in window.metadata.runs], window.times, "right")
    lagged = [products.diagonal(lag)[runs[lag:] == runs[:-lag]] for lag in LAGS]
    counts = np.array(list(map(len, lagged)))
    variance, square = np.mean(products[apart] ** 2), np.mean(squares / norms**2)
    return np.array([list(map(np.sum, lagged)), counts * variance, counts * square])
