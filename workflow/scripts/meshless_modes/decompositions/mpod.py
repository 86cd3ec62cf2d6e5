"""The multiscale POD of Mendez, Balabane and Buchlin: a POD within each band of frequencies."""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.correlation import correlation_of, weighted_field
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.core.truncation import Truncation
from meshless_modes.decompositions.timing.resampling import evened
from meshless_modes.decompositions.timing.sampling_clock import SHORTEST_SEGMENT, SamplingClock
from meshless_modes.decompositions.uncertainty.fit_errors import (
    judged_modes,
)
from meshless_modes.model.field import Field
from meshless_modes.model.quantities import Weights
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import InputError, real_array
from meshless_modes.support.machine import require_memory

DEFAULT_EDGES = (1 / 32, 1 / 8)  # in cycles per snapshot
BYTES_PER_VALUE = 40  # of a temporal mode, on its way back from Fourier space


def mpod(
    field: Field,
    band_edges: ArrayLike | None = None,
    *,
    n_modes: int | None = None,
    energy: float | None = None,
    n_spatial: int | None = None,
    weights: Weights | None = None,
    correlation: Rows | None = None,
) -> Modes:
    """Modes that each keep to one band of frequencies, in falling order of amplitude.

    band_edges: where the bands meet, rising, in cycles per unit of time. The first band starts at
        zero and the last ends at the Nyquist frequency, so no edges give POD. A frequency on an
        edge belongs to the band above. By default 1/32 and 1/8 of the sampling rate.
    The other arguments are those of `pod`.
    """
    truncation = Truncation.checked(field, n_modes, energy, n_spatial)
    field = weighted_field(field, weights, correlation)
    clock = SamplingClock.of(field.times, field.metadata.runs, "mPOD")
    n_t, dt = len(clock.times), clock.dt
    inner = np.divide(DEFAULT_EDGES, dt) if band_edges is None else _checked_edges(band_edges, dt)
    if band_edges is None:
        clock.require(SHORTEST_SEGMENT, "mPOD")
    elif inner.size:
        clock.require(round(1 / (inner[0] * dt)), f"A band edge at {inner[0]:g}")
    edges, fourier = np.array([0, *inner, 0.5 / dt]), _Fourier(clock.segments)
    # The slack keeps a bin that lies on an edge above it.
    firsts = np.searchsorted(np.sort(fourier.frequencies), inner * dt * (1 - 1e-9))
    starts = [0, *firsts, len(fourier.frequencies)]
    if energy is None:
        most = min(truncation.count, (inner.size + 1) * prod(field.coefficients.shape[1:]))
        require_memory(BYTES_PER_VALUE * n_t * most, f"finding {most} modes", "ask for fewer")
    even, correlation = evened(field, clock, correlation)
    filled = np.flatnonzero(np.diff(starts))
    rows = [slice(starts[band], starts[band + 1]) for band in filled]

    def solve(count: int) -> tuple[np.ndarray, ...]:
        pairs = [band.leading(count) for band in bands]
        values = np.concatenate([found for found, _ in pairs])
        order = np.argsort(-values, kind="stable")[:count]
        owners = np.repeat(filled, [len(found) for found, _ in pairs])[order]
        spectra = np.zeros((starts[-1], len(order)))
        for band, part, (_, vectors) in zip(filled, rows, pairs, strict=True):
            spectra[part, owners == band] = vectors[:, : np.sum(owners == band)]
        return values[order] / n_t, fourier.inverse(spectra), owners

    def decomposed(wanted: Truncation, n_shapes: int | None) -> Modes:
        with threadpool_limits(1):
            energies, vectors, owners = wanted.apply(solve, lambda: total)
        return Modes.from_temporal(
            even,
            vectors * n_t**0.5,
            energies,
            n_shapes,
            eigenvalues=energies,
            bands=np.column_stack([edges[owners], edges[owners + 1]]),
            total_energy=total,
            metadata=metadata,
        )

    with threadpool_limits(1):
        bands = correlation_of(even, correlation).split(fourier.forward, rows)
        total = sum(band.trace() for band in bands) / n_t
    metadata = even.metadata.after(
        "mpod",
        band_edges=inner.tolist(),
        n_modes=n_modes,
        energy=energy,
        n_spatial=n_spatial,
        **clock.counts,
    )
    return judged_modes(decomposed, truncation, n_spatial, field, _same_band)


def _same_band(modes: Modes) -> np.ndarray:
    """1 for each pair of modes in one band, and 0 for the others: (n_modes, n_modes)."""
    assert modes.bands is not None
    return np.equal.outer(modes.bands[:, 0], modes.bands[:, 0]).astype(float)


def _checked_edges(band_edges: ArrayLike, dt: float) -> np.ndarray:
    listed = [band_edges] if np.isscalar(band_edges) else band_edges
    edges = real_array("band_edges", listed, "n_edges").astype(np.float64)  # type: ignore[arg-type]
    if (np.diff([0, *edges, 0.5 / dt]) <= 0).any():
        raise InputError(
            f"band_edges must rise, and lie above 0 and below the Nyquist frequency {0.5 / dt:g}, "
            f"in cycles per unit of time, not {edges.tolist()}"
        )
    return edges


@dataclass
class _Fourier:
    """The cosines and sines of every segment, as rows in rising order of frequency."""

    segments: list[slice]

    @cached_property
    def frequencies(self) -> np.ndarray:
        """In cycles per snapshot, segment by segment."""
        bins = [fft.rfftfreq(part.stop - part.start) for part in self.segments]
        return np.repeat(np.concatenate(bins), 2)

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.frequencies, kind="stable")

    def forward(self, series: np.ndarray) -> np.ndarray:
        parts = [_to_fourier(series[part]) for part in self.segments]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)[self._order]

    def inverse(self, rows: np.ndarray) -> np.ndarray:
        unsorted = np.empty_like(rows)
        unsorted[self._order] = rows
        lengths = np.array([part.stop - part.start for part in self.segments])
        parts = np.split(unsorted, np.cumsum(2 * (lengths // 2 + 1))[:-1])
        return np.concatenate(list(map(_from_fourier, parts, lengths)))


def _to_fourier(series: np.ndarray) -> np.ndarray:
    """(n_t, n) -> rows for each frequency's cosine and sine in turn, which are orthonormal."""
    spectrum = fft.rfft(series, axis=0, norm="ortho")
    parts = np.stack([spectrum.real, spectrum.imag], axis=1)
    parts[1 : (len(series) + 1) // 2] *= 2**0.5
    return parts.reshape(-1, series.shape[1])


def _from_fourier(parts: np.ndarray, n_t: int) -> np.ndarray:
    spectrum = parts[::2] + 1j * parts[1::2]
    spectrum[1 : (n_t + 1) // 2] /= 2**0.5
    return fft.irfft(spectrum, n_t, axis=0, norm="ortho")
