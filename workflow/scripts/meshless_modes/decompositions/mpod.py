"""The multiscale POD of Mendez, Balabane and Buchlin: a POD within each band of frequencies."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from threadpoolctl import threadpool_limits

from meshless_modes.arrays import Rows
from meshless_modes.clock import even_step
from meshless_modes.decompositions.correlation import correlation_of
from meshless_modes.decompositions.modes import Modes
from meshless_modes.decompositions.truncation import Truncation
from meshless_modes.errors import InputError, real_array
from meshless_modes.field import Field

DEFAULT_EDGES = (1 / 32, 1 / 8)  # in cycles per snapshot


def mpod(
    field: Field,
    band_edges: ArrayLike | None = None,
    *,
    n_modes: int | None = None,
    energy: float | None = None,
    n_spatial: int | None = None,
    correlation: Rows | None = None,
) -> Modes:
    """Modes that each keep to one band of frequencies, in falling order of amplitude.

    band_edges: where the bands meet, rising, in cycles per unit of time. The first band starts at
        zero and the last ends at the Nyquist frequency, so no edges give POD. A frequency on an
        edge belongs to the band above. By default 1/32 and 1/8 of the sampling rate.
    The other arguments are those of `pod`.
    """
    truncation = Truncation.checked(field, n_modes, energy, n_spatial)
    n_t, dt = len(field), even_step(field.times, "mPOD")
    inner = np.divide(DEFAULT_EDGES, dt) if band_edges is None else _checked_edges(band_edges, dt)
    edges = np.array([0, *inner, 0.5 / dt])
    # Two rows for each frequency. The slack keeps a bin that lies on an edge above it.
    starts = [0, *(2 * np.ceil(inner * n_t * dt * (1 - 1e-9)).astype(int)), 2 * (n_t // 2 + 1)]
    bands = {band: slice(*ends) for band, ends in enumerate(pairwise(starts)) if ends[0] < ends[1]}

    def solve(count: int) -> tuple[np.ndarray, ...]:
        pairs = {band: spectral.part(rows).leading(count) for band, rows in bands.items()}
        values = np.concatenate([found for found, _ in pairs.values()])
        owners = np.concatenate([np.full(len(found), band) for band, (found, _) in pairs.items()])
        order = np.argsort(-values, kind="stable")[:count]
        owners = owners[order]
        spectra = np.zeros((len(order), starts[-1]))
        for band, (_, vectors) in pairs.items():
            spectra[owners == band, bands[band]] = vectors[:, : np.sum(owners == band)].T
        return values[order] / n_t, _from_fourier(spectra, n_t).T, owners

    with threadpool_limits(1):
        spectral = correlation_of(field, correlation).mapped(_to_fourier)
        total = float(spectral.diagonal().sum(dtype=np.float64)) / n_t
        energies, vectors, owners = truncation.apply(solve, total)
    return Modes.from_temporal(
        field,
        vectors * n_t**0.5,
        energies,
        n_spatial,
        eigenvalues=energies,
        bands=np.column_stack([edges[owners], edges[owners + 1]]),
        total_energy=total,
        metadata=field.metadata.after(
            "mpod", band_edges=inner.tolist(), n_modes=n_modes, energy=energy, n_spatial=n_spatial
        ),
    )


def _checked_edges(band_edges: ArrayLike, dt: float) -> np.ndarray:
    listed = [band_edges] if np.isscalar(band_edges) else band_edges
    edges = real_array("band_edges", listed, "n_edges").astype(np.float64)  # type: ignore[arg-type]
    if (np.diff([0, *edges, 0.5 / dt]) <= 0).any():
        raise InputError(
            f"band_edges must rise, and lie above 0 and below the Nyquist frequency {0.5 / dt:g}, "
            f"in cycles per unit of time, not {edges.tolist()}"
        )
    return edges


def _to_fourier(series: np.ndarray) -> np.ndarray:
    """Along the last axis, the parts of an orthonormal cosine and sine for each frequency."""
    spectrum = np.ascontiguousarray(fft.rfft(series, norm="ortho"))
    spectrum[..., 1 : (series.shape[-1] + 1) // 2] *= 2**0.5
    return spectrum.view(series.dtype)


def _from_fourier(parts: np.ndarray, n_t: int) -> np.ndarray:
    spectrum = parts[..., ::2] + 1j * parts[..., 1::2]
    spectrum[..., 1 : (n_t + 1) // 2] /= 2**0.5
    return fft.irfft(spectrum, n_t, norm="ortho")
