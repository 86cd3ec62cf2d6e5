"""The spectral POD of Towne, Schmidt and Colonius: a POD of transforms at each frequency."""

import warnings
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.correlation import weighted_field
from meshless_modes.decompositions.core.modes import phase_factors
from meshless_modes.decompositions.core.shapes import Shapes
from meshless_modes.decompositions.core.truncation import (
    Truncation,
    check_energy,
    checked_band,
    in_band,
)
from meshless_modes.decompositions.timing.resampling import evened
from meshless_modes.decompositions.timing.sampling_clock import SamplingClock
from meshless_modes.decompositions.towne.block_sums import (
    COLUMNS_AT_ONCE,
    products_from_correlation,
    products_from_field,
    sum_transforms,
)
from meshless_modes.decompositions.towne.estimators import Estimator, Tapers, estimators
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.decompositions.towne.spectral_modes import SpectralModes
from meshless_modes.decompositions.towne.synthesis import block_places, expand_margins
from meshless_modes.decompositions.towne.tapers import adaptive_counts, taper_weights
from meshless_modes.model.field import Field
from meshless_modes.model.quantities import Weights
from meshless_modes.support.arrays import Rows
from meshless_modes.support.machine import require_memory

# Values that were computed in float64 seldom hold more digits than this.
FINEST_VALUES = 1e-12


def spod_towne(
    field: Field,
    block_size: int | Literal["auto"] | None = None,
    overlap: float = 0.5,
    *,
    window: str | ArrayLike = "hann",
    tapers: Tapers = None,
    n_modes: int | None = None,
    n_spatial: int | None = None,
    spatial_band: ArrayLike | None = None,
    weights: Weights | None = None,
    correlation: Rows | None = None,
) -> SpectralModes:
    """Modes that each oscillate at one frequency, in falling order of amplitude at each.

    block_size: snapshots in a block. By default the power of two, from 8 to 1024, that is at most
        an eighth of the record and fits its unbroken segments; with `tapers`, a whole segment, up
        to 2048. "auto" takes the coarsest resolution that parts all peaks, with tapers if need be.
    overlap: the share of a block that the next one repeats.
    window: "hann", "hamming", "box", "sine", "slepian", or (block_size,) weights.
    tapers: how many orthogonal tapers each block gets: Slepian's, unless the window is "sine".
        "adaptive" gives each frequency as many sine tapers as its leading mode needs to converge.
    n_modes: at most this many at each frequency; there are no more than blocks times tapers.
    n_spatial, spatial_band: keep the spatial structures of only the first so many modes, and only
        at frequencies within (low, high).
    weights: of the components, as for `pod`.
    correlation: K, which saves Welch's method a pass over the record. In float32 it buries
        densities below about 1e-7 of their mean, which that pass resolves.
    """
    truncation = Truncation.checked(field, n_modes, None, n_spatial)
    field = weighted_field(field, weights, correlation)
    clock = SamplingClock.of(field.times, field.metadata.runs, "Towne's SPOD")
    candidates = estimators(clock, block_size, overlap, window, tapers)
    band = checked_band(spatial_band)
    field, correlation = evened(field, clock, correlation)

    def peak_counts(estimator: Estimator) -> tuple[int, int]:
        spectrum = _decompose(field, clock, estimator, replace(truncation, count=1), n_spatial=0)
        peaks = spectral_peaks(spectrum).values()
        return len(peaks), sum(peak.isolated for peak in peaks)

    chosen = candidates[0] if len(candidates) == 1 else max(candidates, key=peak_counts)
    if (short := clock.lengths[clock.lengths < chosen.blocks.size]).size:
        warnings.warn(
            f"Towne's spectrum leaves out {short.sum()} of {len(field)} snapshots, which lie in "
            f"{short.size} segment(s) shorter than a block of {chosen.blocks.size}",
            stacklevel=2,
        )
    modes = _decompose(field, clock, chosen, truncation, n_spatial, band, correlation)
    modes.metadata.settings["spod_towne"].update(overlap=overlap, n_modes=n_modes)
    return modes


def _decompose(
    field: Field,
    clock: SamplingClock,
    estimator: Estimator,
    truncation: Truncation,
    n_spatial: int | None,
    band: tuple[float, float] | None = None,
    correlation: Rows | None = None,
) -> SpectralModes:
    """The SPOD of a field that is on the clock's frames."""
    blocks = estimator.blocks
    places = block_places(blocks, clock.segments)
    frequencies, kept = blocks.frequencies, in_band(blocks.frequencies, band)
    margins, size = places[len(blocks) :], blocks.n_transforms
    n_shapes = len(range(min(truncation.count, size))[:n_spatial])
    whole = band is None and n_shapes == size
    n_fields = n_shapes + 2 + (len(margins) if whole else 0)
    require_memory(
        2 * field.coefficients[:1].nbytes * len(kept) * n_fields
        + 64 * len(frequencies) * size * (size + 4 * COLUMNS_AT_ONCE),
        f"Towne's SPOD with {len(blocks)} blocks of {blocks.size}",
        "use less overlap, fewer tapers, a smaller n_spatial or a narrower spatial_band",
    )
    if correlation is None or estimator.tapers:
        products, total = products_from_field(field, blocks)
        # Round-off in the values enters a density squared, and that in K enters as it is.
        noise = max(truncation.noise, FINEST_VALUES) ** 2
    else:
        products, total = products_from_correlation(correlation, blocks)
        noise = truncation.noise
    check_energy(total)
    counts = np.full(len(frequencies), len(blocks.tapers))
    with threadpool_limits(1):
        if estimator.tapers == "adaptive":
            counts = adaptive_counts(products, len(blocks))
            blocks = replace(blocks, tapers=blocks.tapers[: counts.max()])
            products = products[:, : blocks.n_transforms, : blocks.n_transforms]
        shares = taper_weights(counts, len(blocks.tapers), sine=estimator.window == "sine")
        roots = np.sqrt(blocks.density_scale[:, None] * np.repeat(shares, len(blocks), axis=1))
        cross_spectra = products * roots[:, :, None] * roots[:, None, :]
        values, vectors = np.linalg.eigh(cross_spectra)
    leading = slice(None, -truncation.count - 1, -1)
    values, vectors = values[:, leading], vectors[..., leading]
    real = values > np.maximum(truncation.noise * values[:, :1], noise * total * clock.dt / 10)
    amplitudes = np.sqrt(np.where(real, values, 0))[:, : max(1, real.sum(axis=1).max())]
    vectors = vectors[..., : amplitudes.shape[1]]
    weights = vectors * phase_factors(vectors) * roots[..., None]
    weights = (weights / np.where(amplitudes > 0, amplitudes, np.inf)[:, None])[kept, :, :n_spatial]
    shapes = sum_transforms(field, blocks, kept, weights)
    block_weights = products[kept, :, : len(blocks)].mT @ weights.conj()
    margin_weights, rest = expand_margins(field, blocks, margins, kept, shapes, keep_rest=whole)
    return SpectralModes(
        times=field.times,
        frequencies=frequencies,
        amplitudes=amplitudes,
        cross_spectra=cross_spectra,
        degrees_of_freedom=blocks.degrees_of_freedom(shares),
        taper_counts=counts if estimator.tapers else None,
        window=blocks.window,
        places=places,
        block_weights=np.concatenate([block_weights, margin_weights], axis=1),
        rest=rest,
        shapes=Shapes(field.space, shapes, kept),
        total_energy=total,
        mean=field.mean,
        metadata=field.metadata.after(
            "spod_towne",
            block_size=blocks.size,
            window=estimator.window,
            tapers=estimator.tapers,
            n_blocks=len(blocks),
            resolution=float(frequencies[1]),
            **clock.counts,
            unused=len(field) - len(np.unique(blocks.starts[:, None] + np.arange(blocks.size))),
            n_spatial=n_spatial,
            spatial_band=band and list(band),
        ),
    )
