"""Results of the form u(x, t) = mean(x) + sum of amplitude * spatial(x) * temporal(t)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.decompositions.core.shapes import Shapes
from meshless_modes.model.derivatives import curl
from meshless_modes.model.domains import Domain
from meshless_modes.model.field import Field
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.occupancy import Occupancy
from meshless_modes.model.quantities import recorded_weights
from meshless_modes.support.errors import Choice, choose
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.machine import require_memory
from meshless_modes.support.words import counted

# Below 1, because a wave has many peaks that only round-off tells apart.
PEAK_SHARE = 0.9


@dataclass(eq=False, repr=False, kw_only=True)
class Decomposition(Stored):
    """What every result holds. `total_energy` is the field's mean square, before truncation."""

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


@dataclass(eq=False, repr=False, kw_only=True)
class Expansion(Decomposition, ABC):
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
        chosen = np.unique(self._chosen(modes))
        steps = choose(snapshots, len(self.times), "snapshots")
        shapes = self.spatial(points, chosen)
        require_memory(
            shapes.itemsize * steps.size * np.prod(shapes.shape[1:], dtype=float),
            f"reconstructing {steps.size} snapshots",
            "choose fewer snapshots or points",
        )
        weights = self._temporal_at(np.atleast_1d(steps), chosen) * self.amplitudes[chosen]
        values = np.tensordot(weights, shapes, 1).real
        self.shapes.space.clear_outside_fluid(values, points, self.times[np.atleast_1d(steps)])
        if self.mean is not None:
            values += self.mean.evaluate(points)
        return values if steps.ndim else values[0]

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

    def _temporal_at(self, snapshots: np.ndarray, modes: np.ndarray) -> np.ndarray:
        return self.temporal[:][np.ix_(snapshots, modes)]


def phase_factors(vectors: np.ndarray) -> np.ndarray:
    """What makes each column real and positive where it first reaches 0.9 of its peak.

    (..., n, n_modes) -> (..., 1, n_modes), of modulus 1.
    """
    sizes = np.abs(vectors)
    first = np.argmax(sizes >= PEAK_SHARE * sizes.max(-2, keepdims=True), -2, keepdims=True)
    return np.sign(np.take_along_axis(vectors, first, -2)).conj()
