"""The spectral POD of Towne, Schmidt and Colonius: a POD of Welch blocks at each frequency."""

import warnings
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.correlation import check_cached
from meshless_modes.decompositions.core.modes import phase_factors
from meshless_modes.decompositions.core.shapes import Shapes
from meshless_modes.decompositions.core.truncation import (
    Truncation,
    check_energy,
    checked_band,
    in_band,
)
from meshless_modes.decompositions.timing.resampling import evened
from meshless_modes.decompositions.timing.sampling_clock import SHORTEST_SEGMENT, SamplingClock
from meshless_modes.decompositions.towne.block_sums import (
    COLUMNS_AT_ONCE,
    products_from_correlation,
    products_from_field,
    sum_transforms,
)
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.decompositions.towne.spectral_modes import SpectralModes
from meshless_modes.decompositions.towne.synthesis import block_places, expand_margins
from meshless_modes.decompositions.towne.welch import Blocks
from meshless_modes.model.field import Field
from meshless_modes.support.arrays import Rows
from meshless_modes.support.machine import require_memory

DEFAULT_SIZES = (8, 1024)
# A longer block is chosen only if the record holds so many.
FEWEST_BLOCKS = 3
# Values that were computed in float64 seldom hold more digits than this.
FINEST_VALUES = 1e-12


def spod_towne(
    field: Field,
    block_size: int | Literal["auto"] | None = None,
    overlap: float = 0.5,
    *,
    window: str | ArrayLike = "hann",
    n_modes: int | None = None,
    n_spatial: int | None = None,
    spatial_band: ArrayLike | None = None,
    correlation: Rows | None = None,
) -> SpectralModes:
    """Modes that each oscillate at one frequency, in falling order of amplitude at each.

    block_size: snapshots in a block. By default the power of two, from 8 to 1024, that is at most
        an eighth of the record and fits its unbroken segments. "auto" takes that, or twice or
        four times that if it shows more peaks.
    overlap: the share of a block that the next one repeats.
    window: "hann", "hamming", "box", or (block_size,) weights.
    n_modes: at most this many at each frequency; there are no more than blocks.
    n_spatial, spatial_band: keep the spatial structures of only the first so many modes, and only
        at frequencies within (low, high).
    correlation: K, which saves a pass over the record. In float32 it buries densities below about
        1e-7 of their mean, which that pass resolves.
    """
    truncation = Truncation.checked(field, n_modes, None, n_spatial)
    check_cached(field, correlation)
    clock = SamplingClock.of(field.times, field.metadata.runs, "Towne's SPOD")
    if block_size == "auto":
        block_size = _sharpest(field, clock, overlap, window)
    blocks, band = _cut(clock, block_size, overlap, window), checked_band(spatial_band)
    places, dt = block_places(blocks, clock.segments), clock.dt
    frequencies, kept = blocks.frequencies, in_band(blocks.frequencies, band)
    count = min(truncation.count, len(blocks))
    whole = band is None and len(range(count)[:n_spatial]) == len(blocks)
    n_shapes = len(places) if whole else len(range(count)[:n_spatial])
    require_memory(
        2 * field.coefficients[:1].nbytes * len(kept) * (n_shapes + 2)
        + 64 * len(frequencies) * len(blocks) * (len(blocks) + 4 * COLUMNS_AT_ONCE),
        f"Towne's SPOD with {len(blocks)} blocks",
        "use less overlap, a smaller n_spatial or a narrower spatial_band",
    )
    field, correlation = evened(field, clock, correlation)
    products, total = (
        products_from_field(field, blocks)
        if correlation is None
        else products_from_correlation(correlation, blocks)
    )
    check_energy(total)
    cross_spectra = products * blocks.density_scale[:, None, None]
    with threadpool_limits(1):
        values, vectors = np.linalg.eigh(cross_spectra)
    values, vectors = values[:, ::-1][:, :count], vectors[..., ::-1][..., :count]
    # Round-off in the values enters a density squared, and that in K enters as it is.
    noise = max(truncation.noise, FINEST_VALUES) ** 2 if correlation is None else truncation.noise
    floor = noise * total * dt / 10
    real = values > np.maximum(truncation.noise * values[:, :1], floor)
    amplitudes = np.sqrt(values * real)[:, : max(1, real.sum(axis=1).max())]
    scales = np.sqrt(blocks.density_scale)[:, None] / np.where(amplitudes > 0, amplitudes, np.inf)
    weights = (vectors * phase_factors(vectors))[..., : scales.shape[1]] * scales[:, None]
    weights = weights[kept, :, :n_spatial]
    shapes = sum_transforms(field, blocks, kept, weights)
    margins = places[len(blocks) :]
    margin_weights, rest = expand_margins(field, blocks, margins, kept, shapes, keep_rest=whole)
    return SpectralModes(
        times=field.times,
        frequencies=frequencies,
        amplitudes=amplitudes,
        cross_spectra=cross_spectra,
        degrees_of_freedom=blocks.degrees_of_freedom,
        window=blocks.window,
        places=places,
        block_weights=np.concatenate([products[kept].mT @ weights.conj(), margin_weights], axis=1),
        rest=rest,
        shapes=Shapes(field.space, shapes, kept),
        total_energy=total,
        mean=field.mean,
        metadata=field.metadata.after(
            "spod_towne",
            block_size=blocks.size,
            overlap=overlap,
            window=window if isinstance(window, str) else blocks.window.tolist(),
            n_blocks=len(blocks),
            resolution=float(frequencies[1]),
            **clock.counts,
            unused=len(field) - len(np.unique(blocks.starts[:, None] + np.arange(blocks.size))),
            n_modes=n_modes,
            n_spatial=n_spatial,
            spatial_band=band and list(band),
        ),
    )


def _sharpest(field: Field, clock: SamplingClock, overlap: float, window: str | ArrayLike) -> int:
    """The shortest block that shows the most peaks. A short one merges waves that lie close."""
    with warnings.catch_warnings(action="ignore"):  # the spectrum that is kept gives them
        even, _ = evened(field, clock, None)
        spectrum = partial(spod_towne, even, overlap=overlap, window=window, n_spatial=0)
        found = [spectrum(None)]
        for size in found[0].block_size * np.array([2, 4]):
            if size <= clock.typical_length:
                found.append(spectrum(int(size)))
    rivals = [found[0], *(one for one in found[1:] if one.n_blocks >= FEWEST_BLOCKS)]
    return max(rivals, key=lambda one: len(spectral_peaks(one))).block_size


def _cut(clock: SamplingClock, size: int | None, overlap: float, window: str | ArrayLike) -> Blocks:
    n_t, lengths = len(clock.times), clock.lengths
    if size is None:
        clock.require(SHORTEST_SEGMENT, "Towne's SPOD")
        size = min(n_t, int(np.clip(2 ** int(np.log2(n_t) - 3), *DEFAULT_SIZES)))
        if size > clock.typical_length:
            size = 2 ** int(np.log2(clock.typical_length))
    blocks = Blocks.cut(n_t, clock.dt, size, overlap, window, clock.segments)
    if not len(blocks):
        clock.require(size, f"A block of {size}")
    if (short := lengths[lengths < size]).size:
        warnings.warn(
            f"Towne's spectrum leaves out {short.sum()} of {n_t} snapshots, which lie in "
            f"{short.size} segment(s) shorter than a block of {size}",
            stacklevel=3,
        )
    return blocks
