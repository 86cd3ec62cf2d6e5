"""The spectral POD of Towne, Schmidt and Colonius: a POD of Welch blocks at each frequency."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.block_sums import (
    COLUMNS_AT_ONCE,
    products_from_correlation,
    products_from_field,
    sum_transforms,
)
from meshless_modes.decompositions.correlation import check_cached
from meshless_modes.decompositions.modes import Decomposition, phase_factors
from meshless_modes.decompositions.shapes import Shapes, curl
from meshless_modes.decompositions.truncation import Truncation, check_energy, checked_band, in_band
from meshless_modes.decompositions.welch import Blocks
from meshless_modes.model.clock import even_step
from meshless_modes.model.field import Field
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import Choice, InputError, choose
from meshless_modes.support.machine import require_memory

DEFAULT_SIZES = (8, 1024)
# Values that were computed in float64 seldom hold more digits than this.
FINEST_VALUES = 1e-12


@dataclass(eq=False, repr=False, kw_only=True)
class SpectralModes(Decomposition):
    """The result of Towne's SPOD.

    frequencies: (n_freq,), in cycles per unit of time.
    amplitudes: (n_freq, n_modes). Their squares are one-sided densities. A mode that is round-off
        at some frequency has zero amplitude and a zero shape there.
    cross_spectra: M, (n_freq, n_blocks, n_blocks), whose eigenvalues are those squares.
    degrees_of_freedom: (n_freq,), of the chi-squared law that the squares follow.

    Methods take the `frequency` nearest to the one given, and then drop the first axis. Without
    one they give every frequency that was kept, which are `frequencies[shapes.kept]`.
    """

    kind = "spectral_modes"
    streamed = ("cross_spectra",)

    frequencies: np.ndarray
    cross_spectra: np.ndarray
    degrees_of_freedom: np.ndarray

    def __repr__(self) -> str:
        return "SpectralModes({} frequencies, {} modes)".format(*self.amplitudes.shape)

    @property
    def energy_shares(self) -> np.ndarray:
        """Each mode's mean square in its bin over the whole field's, (n_freq, n_modes)."""
        return self.amplitudes**2 * self.frequencies[1] / self.total_energy

    def confidence_bounds(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper bounds on `amplitudes`, with equal chances left out on either side."""
        if not (isinstance(level, Real) and 0 < level < 1):
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
        freedom = self.degrees_of_freedom[:, None]
        lower, upper = (
            self.amplitudes * np.sqrt(freedom / chdtri(freedom, above))
            for above in ((1 - level) / 2, (1 + level) / 2)
        )
        return lower, upper

    def spatial(
        self, points: ArrayLike, frequency: float | None = None, modes: Choice = None
    ) -> np.ndarray:
        """Complex structures of unit rms: (n_freq, n_modes, n_points, n_components)."""
        return self.shapes.space.evaluate(self._coefficients(frequency, modes), points)

    def gradient(
        self, points: ArrayLike, frequency: float | None = None, modes: Choice = None
    ) -> np.ndarray:
        """The derivatives of `spatial`: (n_freq, n_modes, n_points, n_components, dim)."""
        return self.shapes.space.gradient(self._coefficients(frequency, modes), points)

    def vorticity(
        self, points: ArrayLike, frequency: float | None = None, modes: Choice = None
    ) -> np.ndarray:
        """The curl of `spatial`: (n_freq, n_modes, n_points), with a last axis of 3 in 3D."""
        return curl(self.gradient(points, frequency, modes))

    def _coefficients(self, frequency: float | None, modes: Choice) -> np.ndarray:
        rows = slice(None) if frequency is None else self._row(frequency)
        coefficients = self.shapes.coefficients[rows]
        if modes is None:
            return coefficients
        chosen, n_kept = choose(modes, self.amplitudes.shape[1], "modes"), coefficients.shape[-3]
        if (chosen >= n_kept).any():
            raise InputError(
                f"the spatial structure of mode {chosen.max()} was not kept, only those of the "
                f"first {n_kept}: decompose again with a larger n_spatial"
            )
        return coefficients.take(chosen, axis=-3)

    def _row(self, frequency: float) -> int:
        highest, kept = self.frequencies[-1], self.shapes.kept
        if not (isinstance(frequency, Real) and 0 <= frequency <= highest + self.frequencies[1]):
            raise InputError(f"frequency must lie between 0 and {highest:g}, not {frequency!r}")
        nearest = np.abs(self.frequencies - frequency).argmin()
        if nearest not in kept:
            listed = np.array2string(self.frequencies[kept], precision=4, threshold=6)
            raise InputError(
                f"the spatial structures at frequency {self.frequencies[nearest]:g} were not kept, "
                f"only those at {listed}: decompose again with a wider spatial_band"
            )
        return int(nearest - kept[0])


def spod_towne(
    field: Field,
    block_size: int | None = None,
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
        an eighth of the record.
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
    n_t, dt = len(field), even_step(field.times, "Towne's SPOD")
    if block_size is None:
        block_size = min(n_t, int(np.clip(2 ** int(np.log2(n_t) - 3), *DEFAULT_SIZES)))
    blocks, band = Blocks.cut(n_t, dt, block_size, overlap, window), checked_band(spatial_band)
    frequencies, kept = blocks.frequencies, in_band(blocks.frequencies, band)
    count = min(truncation.count, len(blocks))
    require_memory(
        2 * field.coefficients[:1].nbytes * len(kept) * len(range(count)[:n_spatial])
        + 64 * len(frequencies) * len(blocks) * (len(blocks) + 4 * COLUMNS_AT_ONCE),
        f"Towne's SPOD with {len(blocks)} blocks",
        "use less overlap, a smaller n_spatial or a narrower spatial_band",
    )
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
    return SpectralModes(
        times=field.times,
        frequencies=frequencies,
        amplitudes=amplitudes,
        cross_spectra=cross_spectra,
        degrees_of_freedom=blocks.degrees_of_freedom,
        shapes=Shapes(
            field.space, sum_transforms(field, blocks, kept, weights[kept, :, :n_spatial]), kept
        ),
        total_energy=total,
        mean=field.mean,
        metadata=field.metadata.after(
            "spod_towne",
            block_size=block_size,
            overlap=overlap,
            window=window if isinstance(window, str) else blocks.window.tolist(),
            n_blocks=len(blocks),
            n_modes=n_modes,
            n_spatial=n_spatial,
            spatial_band=band and list(band),
        ),
    )
