"""Results of the form u(x, t) = mean(x) + sum of amplitude * spatial(x) * temporal(t)."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.decompositions.core import comparison
from meshless_modes.decompositions.core.shapes import Shapes
from meshless_modes.model.derivatives import curl
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.occupancy import Occupancy
from meshless_modes.model.grids import Grid, GridChoice, with_units
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import frequency_unit, recorded_weights
from meshless_modes.readers.signals import Signal
from meshless_modes.support.arrays import LazyRows
from meshless_modes.support.errors import Choice, choose
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.machine import require_memory
from meshless_modes.support.words import counted

if TYPE_CHECKING:
    import xarray as xr

# Below 1, because a wave has many peaks that only round-off tells apart.
PEAK_SHARE = 0.9

# From the indices of snapshots to their fluctuations: (n,) -> (n, n_places, n_components).
Synthesis = Callable[[np.ndarray], np.ndarray]


@dataclass(eq=False, repr=False, kw_only=True)
class Decomposition(Stored, ABC):
    """What every result holds. `total_energy` is the field's mean square, before truncation."""

    other_formats = (
        'Use to_xarray() for the modes, and export(modes, "f.pvd") or export(modes, "f.nc") for a '
        "reconstruction"
    )

    times: np.ndarray
    amplitudes: np.ndarray
    shapes: Shapes
    total_energy: float
    metadata: Metadata
    mean: Field | None = None

    @property
    def doubt(self) -> str | None:
        """Why this decomposition may not suit its record, as a sentence. None if it does."""
        return self.metadata.settings.get("time_resolution", {}).get("doubt")

    @property
    def domain(self) -> Domain | None:
        """All that is ever fluid."""
        return self.shapes.space.domain

    @property
    def occupancy(self) -> Occupancy | None:
        """Which part of the domain is fluid in each snapshot, if that changes."""
        return self.shapes.space.occupancy

    @property
    def component_weights(self) -> np.ndarray:
        """The factors of the components' squares in the energy and the shapes' rms."""
        count = self.shapes.coefficients.shape[-1]
        weights = recorded_weights(self.metadata, count)
        return np.ones(count) if weights is None else weights

    def fluid(self, points: ArrayLike, snapshots: Choice = None) -> np.ndarray:
        """Marks where `reconstruct` means something: (n_t, n_points)."""
        times = self.times[choose(snapshots, len(self.times), "snapshots")]
        return self.shapes.space.fluid(points, times)

    @abstractmethod
    def to_field(self, modes: Choice = None) -> Field:
        """The reconstruction from the chosen modes, as a field that is made as it is read."""

    def _field_of(self, synthesis: Synthesis) -> Field:
        """From a synthesis of coefficients."""
        kept, space = self.shapes.coefficients, self.shapes.space
        shape, dtype = (len(self.times), *kept.shape[-2:]), np.finfo(kept.dtype).dtype
        rows = LazyRows(shape, dtype, lambda start, stop: synthesis(np.arange(start, stop)))
        return Field(self.times, rows, space, self.mean, self.metadata)

    def _dataset(
        self,
        grid: Grid,
        dims: tuple[str, ...],
        shapes: np.ndarray,
        vorticity: bool,
        variables: dict[str, Any],
        coordinates: dict[str, Any],
    ) -> "xr.Dataset":
        """These `shapes` along `dims`, the mean, and other `variables`."""
        grid.require_memory(prod(shapes.shape[:-2]), shapes, with_gradient=vorticity)
        samples = grid.sampler(grid.space, with_gradient=vorticity)(shapes)
        # The amplitudes have the unit of the values, unless the components differ in it.
        fields = grid.variables(dims, samples, is_normalised=bool(self.metadata.value_unit))
        if self.mean is not None:
            sampler = grid.sampler(self.mean.space, with_gradient=vorticity)
            fields |= grid.variables((), sampler(self.mean.coefficients[0]), "mean_")
        fields["fluid"] = (grid.dims, grid.inside.T)
        dataset = grid.dataset(fields | variables, coordinates)
        dataset.attrs["total_energy"] = self.total_energy
        if self.doubt:
            dataset.attrs["doubt"] = self.doubt
        return dataset

    def _frequency_variables(self, dim: str, frequencies: np.ndarray) -> dict[str, Any]:
        about = self.metadata
        found = {"frequency": (dim, frequencies, with_units(frequency_unit(about)))}
        if about.reference_time is not None:
            found["strouhal"] = (dim, frequencies * about.reference_time, {"long_name": "St"})
        return found


@dataclass(eq=False, repr=False, kw_only=True)
class Expansion(Decomposition):
    """Modes that each have one temporal structure. amplitudes: (n_modes,), rms values.

    `modes` is an index, a list of them, a slice or a mask, counted from 0. None means every mode
    whose spatial structure was kept. A single index drops the first axis of the result.
    """

    def __len__(self) -> int:
        return len(self.amplitudes)

    def __repr__(self) -> str:
        sizes = f"{counted(len(self), 'mode')}, {counted(len(self.times), 'snapshot')}"
        return f"{type(self).__name__}({sizes})"

    @property
    def energy_shares(self) -> np.ndarray:
        """Each mode's mean square over the whole field's, (n_modes,)."""
        return self.amplitudes**2 / self.total_energy

    def spatial(self, points: ArrayLike, modes: Choice = None) -> np.ndarray:
        """Spatial structures, of unit rms, at `points`: (n_modes, n_points, n_components)."""
        return self.shapes.space.evaluate(self.shapes.of(self._chosen(modes)), points)

    def gradient(self, points: ArrayLike, modes: Choice = None) -> np.ndarray:
        """The derivatives of `spatial`: (n_modes, n_points, n_components, dim)."""
        return self.shapes.space.gradient(self.shapes.of(self._chosen(modes)), points)

    def vorticity(self, points: ArrayLike, modes: Choice = None) -> np.ndarray:
        """The curl of `spatial`: (n_modes, n_points) in 2D, (n_modes, n_points, 3) in 3D."""
        return curl(self.gradient(points, modes), self.metadata)

    def reconstruct(
        self, points: ArrayLike, modes: Choice = None, snapshots: Choice = None
    ) -> np.ndarray:
        """The mean plus the real part of the chosen modes: (n_t, n_points, n_components)."""
        steps = choose(snapshots, len(self.times), "snapshots")
        synthesis = self._synthesis(modes, lambda rows: self.shapes.space.evaluate(rows, points))
        values = synthesis(np.atleast_1d(steps))
        self.shapes.space.clear_outside_fluid(values, points, self.times[np.atleast_1d(steps)])
        if self.mean is not None:
            values += self.mean.evaluate(points)
        return values if steps.ndim else values[0]

    def to_field(self, modes: Choice = None) -> Field:
        return self._field_of(self._synthesis(modes, np.asarray))

    def to_xarray(
        self, grid: GridChoice = None, modes: Choice = None, *, vorticity: bool = False
    ) -> "xr.Dataset":
        """The chosen modes, numbered from 0, and the mean, as in `Field.to_xarray`."""
        lattice = Grid.of(self.shapes.space, self.metadata, grid)
        chosen = np.atleast_1d(self._chosen(modes))
        variables = {
            "amplitude": ("mode", self.amplitudes[chosen], with_units(self.metadata.value_unit)),
            "energy_share": ("mode", self.energy_shares[chosen]),
            "temporal": (("time", "mode"), self._temporal_at(np.arange(len(self.times)), chosen)),
        } | self._own_variables(chosen)
        coordinates = lattice.time_coordinates(self.times) | {"mode": ("mode", chosen)}
        shapes = self.shapes.of(chosen)
        return self._dataset(lattice, ("mode",), shapes, vorticity, variables, coordinates)

    def _synthesis(self, modes: Choice, sample: Callable[[np.ndarray], np.ndarray]) -> Synthesis:
        """That of the chosen modes, where `sample` puts their coefficients."""
        chosen = np.unique(self._chosen(modes))
        shapes = sample(self.shapes.of(chosen))

        def synthesis(snapshots: np.ndarray) -> np.ndarray:
            require_memory(
                shapes.itemsize * len(snapshots) * np.prod(shapes.shape[1:], dtype=float),
                f"reconstructing {len(snapshots)} snapshots",
                "choose fewer snapshots or points",
            )
            weights = self._temporal_at(snapshots, chosen) * self.amplitudes[chosen]
            return np.tensordot(weights, shapes, 1).real

        return synthesis

    @abstractmethod
    def _own_variables(self, modes: np.ndarray) -> dict[str, Any]:
        """For xarray: what else this kind of result knows of these modes."""

    def _chosen(self, modes: Choice) -> np.ndarray:
        return self.shapes.kept if modes is None else choose(modes, len(self), "modes")

    @abstractmethod
    def _temporal_at(self, snapshots: np.ndarray, modes: np.ndarray) -> np.ndarray:
        """(n_snapshots, n_modes)."""


@dataclass(eq=False, kw_only=True)
class SamplingErrors(Stored):
    """How far a record's POD is from that of an endless record of the same flow.

    n_independent: the number of independent snapshots that the record is worth.
    n_converged: how many of the leading modes the record is long enough for.
    shape_errors: (n_modes,), in degrees. amplitude_errors: (n_modes,), relative. Both are root mean
        squares, and NaN beyond the modes that were judged.
    mean_error: the rms error of the time mean, in the unit of the values.
    lengths: (n_lengths,), numbers of snapshots from the start of the record, rising to all.
    amplitudes, angles: (n_lengths, n_leading), of the leading modes of so many snapshots. An angle
        is in degrees, to the span of the whole record's close modes.
    """

    kind = "sampling_errors"

    n_independent: float
    n_converged: int
    shape_errors: np.ndarray
    amplitude_errors: np.ndarray
    mean_error: float
    lengths: np.ndarray
    amplitudes: np.ndarray
    angles: np.ndarray

    @property
    def eigenvalue_errors(self) -> np.ndarray:
        """Relative, (n_modes,)."""
        return 2 * self.amplitude_errors


@dataclass(eq=False, repr=False, kw_only=True)
class Modes(Expansion):
    """The result of POD, mPOD or Sieber's SPOD.

    temporal: (n_t, n_modes), orthonormal under the time mean.
    eigenvalues: (n_modes,), of the matrix that was decomposed, over n_t. They are the squared
        amplitudes, except in Sieber's SPOD.
    bands: (n_modes, 2), the edges of each mode's band of frequencies. Only mPOD has them.

    The errors of the fit, where `regress` estimated them:
    shape_errors: (n_modes,), the angle in degrees between each mode, or the span of its cluster of
        close amplitudes, and the true one.
    amplitude_errors: (n_modes,), relative: a bound that holds for nine modes in ten. Both are NaN
        beyond the modes that were judged.
    n_resolved: how many of the leading modes the particles resolve.
    mean_error: the rms error of `mean`, in the unit of the values.

    sampling: for a POD, how far this record's modes are from those of an endless one, if judged.
    """

    kind = "modes"
    streamed = ("temporal",)

    temporal: np.ndarray
    eigenvalues: np.ndarray
    bands: np.ndarray | None = None
    shape_errors: np.ndarray | None = None
    amplitude_errors: np.ndarray | None = None
    n_resolved: int | None = None
    mean_error: float | None = None
    sampling: SamplingErrors | None = None

    @classmethod
    def from_temporal(
        cls,
        field: Field,
        temporal: np.ndarray,
        energies: np.ndarray,
        n_spatial: int | None,
        shares: np.ndarray | None = None,
        **members: Any,
    ) -> Self:
        """Fix the signs of `temporal`, and project the field on its first `n_spatial` columns.

        shares: (n_t,), the snapshots' weights in the time mean; equal by default.
        """
        temporal = (temporal * phase_factors(temporal)).astype(field.coefficients.dtype, order="C")
        amplitudes = np.sqrt(energies)
        kept = np.arange(len(amplitudes))[:n_spatial]
        shares = np.full(len(field), 1 / len(field)) if shares is None else shares
        weights = shares[:, None] * temporal[:, kept] / amplitudes[kept]
        return cls(
            times=field.times,
            amplitudes=amplitudes,
            temporal=temporal,
            shapes=Shapes(field.space, field.project(weights), kept),
            mean=field.mean,
            **members,
        )

    def project(self, field: Field, n_modes: int | None = None) -> "Modes":
        """Another run in terms of the first `n_modes` spatial structures, by least squares.

        The result has that run's times, mean and energy. Its coefficients are `amplitudes` times
        `temporal`, whose columns have unit rms but need not be orthogonal.
        """
        return comparison.project(self, field, n_modes)

    def angles(
        self, other: "Modes", modes: Choice = None, other_modes: Choice = None
    ) -> np.ndarray:
        """The principal angles between the spans of two sets of modes, in degrees and rising.

        modes: by default as many as both have kept. other_modes: by default the same choice.
        """
        return comparison.angles(self, other, modes, other_modes)

    def extended(self, other: Field | Signal, n_modes: int | None = None) -> "Modes":
        """Extended POD: the parts of another quantity that vary in time as these modes do.

        other: a field at the same times; or a probe's signal, as a CSV file or (n_t,) values.
        """
        return comparison.extended(self, other, n_modes)

    def _temporal_at(self, snapshots: np.ndarray, modes: np.ndarray) -> np.ndarray:
        return self.temporal[:][np.ix_(snapshots, modes)]

    def _own_variables(self, modes: np.ndarray) -> dict[str, Any]:
        hertz = frequency_unit(self.metadata)
        known = {
            "shape_error": (self.shape_errors, "degree"),
            "amplitude_error": (self.amplitude_errors, ""),
        }
        if self.bands is not None:
            known |= {"band_low": (self.bands[:, 0], hertz), "band_high": (self.bands[:, 1], hertz)}
        if self.sampling is not None:
            known["sampling_shape_error"] = self.sampling.shape_errors, "degree"
            known["sampling_amplitude_error"] = self.sampling.amplitude_errors, ""
        return {
            name: ("mode", values[modes], with_units(unit))
            for name, (values, unit) in known.items()
            if values is not None
        }


def phase_factors(vectors: np.ndarray) -> np.ndarray:
    """What makes each column real and positive where it first reaches 0.9 of its peak.

    (..., n, n_modes) -> (..., 1, n_modes), of modulus 1.
    """
    sizes = np.abs(vectors)
    first = np.argmax(sizes >= PEAK_SHARE * sizes.max(-2, keepdims=True), -2, keepdims=True)
    return np.sign(np.take_along_axis(vectors, first, -2)).conj()
