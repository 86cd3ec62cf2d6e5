"""Whether a record is long enough: the sampling errors of its POD, by a tapered block bootstrap.

All is done on the time series of the leading modes, so the field is not read again. Time is counted
in the snapshots' weights, which closes the pauses between runs and allows for uneven steps.
"""

import warnings

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.modes import Modes, SamplingErrors
from meshless_modes.decompositions.uncertainty.angles import (
    JUDGED_MODES,
    close_modes,
    count_trusted,
    padded,
)
from meshless_modes.support.words import counted

# A block must outlast the flow's memory, which is unknown. So they are as long as leaves enough of
# them: each spans an eighth of the record, and overlaps its neighbours by half.
BLOCK_STEPS = 16
REPLICATES = 48
# With fewer independent values of a mode than this, the blocks are too short to show its error.
FEWEST_INDEPENDENT = 10
LENGTHS, SHORTEST_SHARE, FOLLOWED_MODES = 11, 1 / 32, 10


@threadpool_limits.wrap(1)
def sampling_errors(known: Modes, weights: np.ndarray, count: int) -> SamplingErrors:
    """The sampling errors of the first `count` POD modes, from the leading ones.

    weights: (n_t,), the snapshots' shares of the time mean.
    """
    series, centred = known.temporal * known.amplitudes, known.mean is not None
    energies, tapers = weights @ series**2, _tapers(weights)
    angles, amplitudes = _bootstrap(series, weights, tapers)
    # The modes beyond the known ones are weak and brief, so they count as independent noise.
    rest = max(known.total_energy - energies.sum(), 0) * (weights @ weights)
    angles = np.arctan(np.sqrt(np.tan(angles) ** 2 + rest / energies[:JUDGED_MODES]))
    angles, amplitudes = padded(np.degrees(angles), count), padded(amplitudes, count)

    fluctuations = series - weights @ series
    covariances = _lagged_covariances(fluctuations, weights)
    n_independent = np.array([_n_independent(one, weights) for one in covariances.T])
    seen_enough = padded(n_independent, count) >= FEWEST_INDEPENDENT
    lengths, leading, turns = _convergence(series, weights, min(count, FOLLOWED_MODES), centred)
    return SamplingErrors(
        n_independent=_n_independent(covariances.sum(axis=1), weights),
        n_converged=count_trusted(np.where(seen_enough, angles, np.inf), amplitudes),
        shape_errors=angles,
        amplitude_errors=amplitudes,
        mean_error=float(np.sqrt(np.square((tapers * weights) @ fluctuations).sum() + rest)),
        lengths=lengths,
        amplitudes=leading,
        angles=turns,
    )


def warn_if_too_short(errors: SamplingErrors, n_snapshots: int) -> None:
    if errors.n_converged:
        return
    angle, amplitude = errors.shape_errors[:1], errors.amplitude_errors[:1]
    if count_trusted(angle, amplitude):
        cause = "the first mode goes through too few cycles to tell how it would change"
    else:
        cause = (
            f"in another record of this length, the first mode would be off by {angle[0]:.0f}° "
            f"and its amplitude by {amplitude[0]:.0%}, or more"
        )
    warnings.warn(
        f"the record is too short for its POD to have converged: its {n_snapshots} snapshots are "
        f"worth about {counted(round(errors.n_independent), 'independent one')}, and {cause}. "
        "The modes describe this record, not the flow at large: record for longer, or add runs",
        stacklevel=3,
    )


def _tapers(weights: np.ndarray) -> np.ndarray:
    """Overlapping sine windows, (n_blocks, n_t).

    The squares of a series' weighted sums under them add up to the variance of its time mean.
    """
    clock = BLOCK_STEPS * (np.cumsum(weights) - weights / 2)
    distances = np.abs(clock - np.arange(BLOCK_STEPS + 1)[:, None])
    windows = np.where(distances < 1, np.cos(np.pi / 2 * distances), 0)
    # Bessel's correction: the sums are about the record's own mean, not the true one.
    lost = np.square(windows @ weights).sum()
    return windows / np.sqrt(1 - lost) if len(weights) > 1 else windows


def _bootstrap(
    series: np.ndarray, weights: np.ndarray, tapers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rms angle of each judged mode, in radians, and the rms relative change of its amplitude.

    A replicate adds each block's departure from the record's covariance, with a random sign.
    """
    covariance = (series.T * weights) @ series
    departures = np.stack(
        [
            (series[shares > 0].T * shares[shares > 0]) @ series[shares > 0]
            - shares.sum() * covariance
            for shares in tapers * weights
        ]
    )
    energies = covariance.diagonal()
    close = close_modes(np.sqrt(energies))[:, :JUDGED_MODES]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (REPLICATES, len(tapers)))
    values, angles = _leading(covariance + np.tensordot(signs, departures, 1), close)
    changes = (values / energies[:JUDGED_MODES] - 1) / 2
    return np.sqrt(np.mean(angles**2, axis=0)), np.sqrt(np.mean(changes**2, axis=0))


def _convergence(
    series: np.ndarray, weights: np.ndarray, count: int, centred: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lengths of ever longer starts of the record, and their leading amplitudes and angles."""
    shares = np.geomspace(SHORTEST_SHARE, 1, LENGTHS)
    lengths = np.unique(np.round(shares * len(series)).clip(min(2, len(series))).astype(int))
    close = close_modes(np.sqrt(weights @ series**2))[:, :count]
    covariances = []
    for length in lengths:
        part, own = series[:length], weights[:length] / weights[:length].sum()
        if centred:
            part = part - own @ part
        covariances.append((part.T * own) @ part)
    energies, angles = _leading(np.stack(covariances), close)
    return lengths, np.sqrt(energies.clip(0)), np.degrees(angles)


def _leading(covariances: np.ndarray, close: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The leading eigenvalues, and each vector's angle to the axes that `close` marks for it.

    covariances: (n, n_known, n_known). close: (n_known, count). Both results are (n, count).
    """
    values, vectors = np.linalg.eigh(covariances)
    leading = slice(None, -close.shape[1] - 1, -1)
    outside = np.where(close, 0, vectors[..., leading] ** 2).sum(axis=1)
    return values[:, leading], np.arcsin(np.sqrt(outside.clip(0, 1)))


def _lagged_covariances(series: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each column's sum of w(t) a(t) w(t + lag) a(t + lag), for each lag in snapshots."""
    size = fft.next_fast_len(2 * len(series), real=True)
    spectra = fft.rfft(weights[:, None] * series, size, axis=0)
    return fft.irfft(np.abs(spectra) ** 2, size, axis=0)[: len(series)]


def _n_independent(covariances: np.ndarray, weights: np.ndarray) -> float:
    """The record's length over twice the integral time scale, up to the first zero crossing."""
    if covariances[0] <= 0:
        return 1.0
    lags = np.argmax(np.r_[covariances, 0] <= 0)
    return float(1 / (weights @ weights) / (2 * covariances[:lags].sum() / covariances[0] - 1))
