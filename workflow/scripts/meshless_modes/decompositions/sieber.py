"""The spectral POD of Sieber, Paschereit and Oberleithner: K is filtered along its diagonals."""

import numpy as np
import scipy
from scipy import fft
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.correlation import matrix_of, weighted_field
from meshless_modes.decompositions.core.eigen import leading_eigenpairs, multiply
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.core.truncation import Truncation
from meshless_modes.decompositions.timing.resampling import evened
from meshless_modes.decompositions.timing.sampling_clock import SHORTEST_SEGMENT, SamplingClock
from meshless_modes.decompositions.uncertainty.fit_errors import (
    judged_modes,
)
from meshless_modes.model.field import Field
from meshless_modes.model.quantities import Weights
from meshless_modes.support.arrays import Rows, spans
from meshless_modes.support.errors import InputError, check_choice, check_count, check_positive
from meshless_modes.support.machine import parallel_map, require_memory

WINDOWS = ("gaussian", "box", "fir")
BOUNDARIES = ("periodic", "zero")
LONGEST_DEFAULT = 100
# Sieber's choice: the Gaussian exp(-x²) ends at this x.
GAUSSIAN_REACH = 2.285
DIAGONALS_AT_ONCE = 32


def spod_sieber(
    field: Field,
    filter_length: int | None = None,
    *,
    window: str = "gaussian",
    cutoff: float | None = None,
    boundary: str = "periodic",
    n_modes: int | None = None,
    energy: float | None = None,
    n_spatial: int | None = None,
    weights: Weights | None = None,
    correlation: Rows | None = None,
) -> Modes:
    """Modes between POD's and Fourier's, in falling order of the filtered matrix's eigenvalues.

    filter_length: the window's full width in snapshots. 0 gives POD. By default a tenth of the
        record, and at most 100 and half of an unbroken segment.
    window: "gaussian", "box", or "fir" for a low-pass filter with a `cutoff` in cycles per unit
        of time.
    boundary: beyond its ends, each unbroken segment is "periodic" or "zero".
    The other arguments are those of `pod`. An amplitude is the rms of the field's projection.
    """
    truncation = Truncation.checked(field, n_modes, energy, n_spatial)
    field = weighted_field(field, weights, correlation)
    clock = SamplingClock.of(field.times, field.metadata.runs, "Sieber's SPOD")
    n_t, dt, length = len(clock.times), clock.dt, filter_length
    if length is None:
        clock.require(SHORTEST_SEGMENT, "Sieber's SPOD")
        length = min(n_t // 10, LONGEST_DEFAULT, clock.typical_length // 2)
    check_count("filter_length", length, 0)
    if length > n_t:
        raise InputError(f"filter_length is {length}, but the record has only {n_t} snapshots")
    clock.require(length, f"A filter_length of {length}")
    check_choice("boundary", boundary, BOUNDARIES)
    taps = filter_taps(length, window, cutoff, dt)
    # K, its filtered copy and, for the modes that are sure to be wanted, the eigenproblem.
    columns = 2 * n_t + 3 * (truncation.count if energy is None else 0)
    require_memory(
        field.coefficients.dtype.itemsize * n_t * columns,
        f"Sieber's SPOD of {n_t} snapshots",
        "use fewer snapshots or modes, or Towne's SPOD",
    )
    even, correlation = evened(field, clock, correlation)
    matrix = matrix_of(even, correlation)
    filtered = filter_segments(matrix, taps, boundary, clock.segments)
    total = float(matrix.diagonal().mean(dtype=np.float64))

    def solve(count: int) -> tuple[np.ndarray, ...]:
        values, vectors = leading_eigenpairs(filtered, count)
        energies = (vectors * multiply(matrix, vectors)).sum(axis=0, dtype=np.float64)
        return energies / n_t, values / n_t, vectors

    def decomposed(wanted: Truncation, n_shapes: int | None) -> Modes:
        with threadpool_limits(1):
            energies, eigenvalues, vectors = wanted.apply(solve, lambda: total)
        return Modes.from_temporal(
            even,
            vectors * n_t**0.5,
            energies,
            n_shapes,
            eigenvalues=eigenvalues,
            total_energy=total,
            metadata=metadata,
        )

    metadata = even.metadata.after(
        "spod_sieber",
        filter_length=length,
        window=window,
        cutoff=cutoff,
        boundary=boundary,
        n_modes=n_modes,
        energy=energy,
        n_spatial=n_spatial,
        **clock.counts,
    )
    return judged_modes(
        decomposed,
        truncation,
        n_spatial,
        field,
        lambda known: filter_coupling(known.temporal, taps),
    )


def filter_coupling(temporal: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """The share of a random change in K that still mixes two modes once it is filtered, (n, n).

    The filter averages shifted copies of the change, which cancel unless their spectra overlap.
    """
    n_t, shifts = len(temporal), np.arange(1 - len(taps), len(taps))
    power = np.abs(fft.rfft(temporal.astype(float), axis=0)) ** 2
    autocorrelations = fft.irfft(power, n_t, axis=0)[shifts % n_t] / n_t
    squares = (autocorrelations.T * np.convolve(taps, taps)) @ autocorrelations
    return np.sqrt(squares.clip(np.finfo(float).eps))


def filter_taps(length: int, window: str, cutoff: float | None, dt: float) -> np.ndarray:
    """Weights for the shifts -(length // 2) to length // 2, which sum to 1."""
    check_choice("window", window, WINDOWS)
    if (window == "fir") != (cutoff is not None):
        raise InputError('window="fir" needs a cutoff, and the other windows take none')
    count = 2 * (length // 2) + 1
    if cutoff is not None:
        check_positive("cutoff", cutoff)
        if cutoff >= 0.5 / dt:
            raise InputError(f"cutoff is {cutoff:g}, not below the Nyquist frequency {0.5 / dt:g}")
        return scipy.signal.firwin(count, cutoff, fs=1 / dt)
    taps = np.ones(count)
    if window == "gaussian":
        taps = np.exp(-(np.linspace(-GAUSSIAN_REACH, GAUSSIAN_REACH, count) ** 2))
    elif length % 2 == 0:
        # A centred box of even width covers half of each end's step.
        taps[[0, -1]] = 0.5
    return taps / taps.sum()


def filter_segments(
    matrix: np.ndarray, taps: np.ndarray, boundary: str, segments: list[slice]
) -> np.ndarray:
    """`filter_diagonals`, with each segment given margins of its own for the filter to reach."""
    if len(segments) == 1:
        return filter_diagonals(matrix, taps, boundary)
    reach, snapshots = len(taps) // 2, np.arange(len(matrix))
    sources = np.concatenate([np.pad(snapshots[part], reach, "wrap") for part in segments])
    inner = np.concatenate([np.pad(snapshots[part] >= 0, reach) for part in segments])
    require_memory(
        3 * matrix.itemsize * len(sources) ** 2,
        f"filtering {len(segments)} segments",
        "use a shorter filter, or Towne's SPOD",
    )
    padded = matrix[np.ix_(sources, sources)]
    if boundary == "zero":
        padded[~inner] = padded[:, ~inner] = 0
    return filter_diagonals(padded, taps, "periodic")[np.ix_(inner, inner)]


def filter_diagonals(matrix: np.ndarray, taps: np.ndarray, boundary: str) -> np.ndarray:
    """S[i, j] = the sum over shifts k of taps[k] K[i + k, j + k], for a symmetric K."""
    n_t, reach = len(matrix), len(taps) // 2
    if reach == 0:
        return matrix
    period = n_t if boundary == "periodic" else fft.next_fast_len(n_t + reach, real=True)
    kernel = np.bincount(np.arange(-reach, reach + 1) % period, taps, period)
    response = fft.rfft(kernel).real.astype(matrix.dtype)[:, None]
    filtered, rows = np.empty_like(matrix), np.arange(n_t)[:, None]

    def smooth(lines: np.ndarray) -> np.ndarray:
        return fft.irfft(fft.rfft(lines, period, axis=0) * response, period, axis=0)[:n_t]

    def fill(offsets: slice) -> None:
        columns = rows + np.arange(offsets.start, offsets.stop)
        wrapped = columns >= n_t
        columns[wrapped] -= n_t
        lines = matrix[rows, columns]
        if boundary == "periodic":
            lines = smooth(lines)
        else:
            lines = np.where(wrapped, smooth(lines * wrapped), smooth(lines * ~wrapped))
        filtered[rows, columns] = filtered[columns, rows] = lines

    # Each diagonal wraps round into a second one, and symmetry gives the other half.
    list(parallel_map(fill, spans(n_t // 2 + 1, DIAGONALS_AT_ONCE)))
    return filtered
