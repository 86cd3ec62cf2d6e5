"""The result of Towne's SPOD."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import chdtri

from meshless_modes.decompositions.core.modes import Decomposition, Synthesis
from meshless_modes.decompositions.core.truncation import checked_band, in_band
from meshless_modes.model.derivatives import curl
from meshless_modes.model.field import Field
from meshless_modes.model.grids import Grid, GridChoice, with_units
from meshless_modes.model.quantities import frequency_unit
from meshless_modes.model.spaces import flat_points
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import Choice, InputError, choose
from meshless_modes.support.machine import require_memory
from meshless_modes.support.words import counted

if TYPE_CHECKING:
    import xarray as xr


@dataclass(eq=False, repr=False, kw_only=True)
class SpectralModes(Decomposition):
    """The result of Towne's SPOD.

    frequencies: (n_freq,), in cycles per unit of time.
    amplitudes: (n_freq, n_modes). Their squares are one-sided densities. A mode that is round-off
        at some frequency has zero amplitude and a zero shape there.
    cross_spectra: M, whose eigenvalues are those squares: (n_freq, n, n), for the transforms of
        n_blocks blocks under each of n_tapers tapers in turn.
    degrees_of_freedom: (n_freq,), of the chi-squared law that the squares follow.
    taper_counts: (n_freq,), how many tapers each frequency uses. None for Welch's method.

    These serve `reconstruct`, and a file of format 1 has none of them:
    window: (block_size,). places: the `block_places`, (n_places, 3).
    block_weights: (n_kept, n_places, n_shapes), each block's transform in terms of the kept shapes.
    rest: (n_kept, n_margins, n_coefficients, n_components), what no mode spans of the last places,
        which are the record's margins. It is kept only if every shape is.

    Methods take the `frequency` nearest to the one given, and then drop the first axis. Without
    one they give every frequency that was kept, which are `frequencies[shapes.kept]`.
    """

    kind = "spectral_modes"
    streamed = ("cross_spectra", "block_weights", "rest")

    frequencies: np.ndarray
    cross_spectra: np.ndarray
    degrees_of_freedom: np.ndarray
    window: np.ndarray | None = None
    places: np.ndarray | None = None
    block_weights: Rows | None = None
    rest: Rows | None = None
    taper_counts: np.ndarray | None = None

    def __repr__(self) -> str:
        tapers = f" with {self.n_tapers} tapers" if self.n_tapers > 1 else ""
        n_freq, n_modes = self.amplitudes.shape
        return (
            f"SpectralModes({n_freq} frequencies, {counted(n_modes, 'mode')}; "
            f"{counted(self.n_blocks, 'block')} of {self.block_size}{tapers}, "
            f"resolution {self.resolution:.3g})"
        )

    @property
    def block_size(self) -> int:
        return self.metadata.settings["spod_towne"]["block_size"]

    @property
    def n_blocks(self) -> int:
        return self.cross_spectra.shape[1] // self.n_tapers

    @property
    def n_tapers(self) -> int:
        """The most that any frequency uses."""
        return 1 if self.taper_counts is None else int(self.taper_counts.max())

    @property
    def resolution(self) -> float:
        """The step between `frequencies`."""
        return float(self.frequencies[1])

    @property
    def energy_shares(self) -> np.ndarray:
        """Each mode's mean square in its bin over the whole field's, (n_freq, n_modes)."""
        return self.amplitudes**2 * self.resolution / self.total_energy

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
        return curl(self.gradient(points, frequency, modes), self.metadata)

    def reconstruct(
        self,
        points: ArrayLike,
        modes: Choice = None,
        snapshots: Choice = None,
        *,
        band: ArrayLike | None = None,
    ) -> np.ndarray:
        """The mean plus the chosen modes at the frequencies in `band`, (low, high), at `times`:
        (n_t, n_points, n_components). By default, all whose spatial structures were kept.
        """
        steps, space = choose(snapshots, len(self.times), "snapshots"), self.shapes.space
        points, layout = flat_points(points, space.dim)
        synthesis = self._synthesis(modes, band, lambda rows: space.evaluate(rows, points))
        values = synthesis(np.atleast_1d(steps))
        space.clear_outside_fluid(values, points, self.times[np.atleast_1d(steps)])
        if self.mean is not None:
            values += self.mean.evaluate(points)
        return values.reshape(*steps.shape, *layout, values.shape[-1])

    def to_field(self, modes: Choice = None, *, band: ArrayLike | None = None) -> Field:
        return self._field_of(self._synthesis(modes, band, np.asarray))

    def to_xarray(
        self,
        grid: GridChoice = None,
        modes: Choice = None,
        *,
        frequency: float | None = None,
        vorticity: bool = False,
    ) -> "xr.Dataset":
        """The chosen modes, numbered from 0, and the mean, as in `Field.to_xarray`.

        Their axes are (frequency, mode, z, y, x).
        """
        lattice = Grid.of(self.shapes.space, self.metadata, grid)
        chosen, dims = np.atleast_1d(self._chosen(modes)), ("frequency", "mode")
        bins = self.shapes.kept if frequency is None else self.shapes.kept[[self._row(frequency)]]
        shapes = self._coefficients(frequency, chosen)
        shapes = shapes.reshape(len(bins), len(chosen), *shapes.shape[-2:])
        unit, at = self.metadata.value_unit, np.ix_(bins, chosen)
        units = with_units(unit and f"({unit})/sqrt({frequency_unit(self.metadata)})")
        lower, upper = self.confidence_bounds(0.95)
        variables = {
            "amplitude": (dims, self.amplitudes[at], units),
            "amplitude_lower_95": (dims, lower[at], units),
            "amplitude_upper_95": (dims, upper[at], units),
            "energy_share": (dims, self.energy_shares[at]),
        }
        coordinates = self._frequency_variables("frequency", self.frequencies[bins])
        coordinates["mode"] = "mode", chosen
        return self._dataset(lattice, dims, shapes, vorticity, variables, coordinates)

    def _synthesis(
        self, modes: Choice, band: ArrayLike | None, sample: Callable[[np.ndarray], np.ndarray]
    ) -> Synthesis:
        """That of the chosen modes in `band`, where `sample` puts their coefficients."""
        window, places = self.window, self.places
        if window is None or places is None or self.block_weights is None:
            raise InputError(
                "these modes were kept without their blocks, as azimuthal modes and those of old "
                "files are, so they cannot be reconstructed"
            )
        bins = self.shapes.kept if band is None else in_band(self.frequencies, checked_band(band))
        if band is not None and not bins.size:
            raise InputError(f"band holds no frequency: they are {self.resolution:g} apart")
        rows = np.array([self._row(frequency) for frequency in self.frequencies[bins]], int)
        chosen, size = np.unique(self._chosen(modes)), len(window)
        shape = sample(np.zeros(self.shapes.coefficients.shape[2:])).shape

        def require_room(n_fields: int, task: str) -> None:
            advice = "choose fewer snapshots, modes or points"
            require_memory(16 * (n_fields + size) * np.prod(shape, dtype=float), task, advice)

        require_room(len(bins) * len(chosen), f"reconstructing from {counted(len(chosen), 'mode')}")
        shapes = sample(self.shapes.coefficients[rows].take(chosen, axis=1))
        weights = self.block_weights[rows].take(chosen, axis=2)
        rest = self.rest if len(chosen) == self.amplitudes.shape[1] else None

        def synthesis(wanted: np.ndarray) -> np.ndarray:
            require_room(len(wanted), f"reconstructing {len(wanted)} snapshots")
            values, cover = np.zeros((len(wanted), *shape)), np.zeros(len(wanted))
            spectrum = np.zeros((len(self.frequencies), *shape), complex)
            for at, (start, first, stop) in enumerate(places):
                if not (inside := (wanted >= first) & (wanted < stop)).any():
                    continue
                spectrum[bins] = np.einsum("fm,fmpc->fpc", weights[:, at], shapes)
                if rest is not None and at >= self.n_blocks:
                    spectrum[bins] += sample(rest[rows, at - self.n_blocks])
                offsets = wanted[inside] - start
                taper = window[offsets]
                values[inside] += fft.irfft(spectrum, size, axis=0)[offsets] * taper[:, None, None]
                cover[inside] += taper**2
            return values / cover[:, None, None]

        return synthesis

    def _coefficients(self, frequency: float | None, modes: Choice) -> np.ndarray:
        rows = slice(None) if frequency is None else self._row(frequency)
        coefficients = self.shapes.coefficients[rows]
        return coefficients if modes is None else coefficients.take(self._chosen(modes), axis=-3)

    def _chosen(self, modes: Choice) -> np.ndarray:
        n_kept = self.shapes.coefficients.shape[1]
        if modes is None:
            return np.arange(n_kept)
        chosen = choose(modes, self.amplitudes.shape[1], "modes")
        if (chosen >= n_kept).any():
            raise InputError(
                f"the spatial structure of mode {chosen.max()} was not kept, only those of the "
                f"first {n_kept}: decompose again with a larger n_spatial"
            )
        return chosen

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
