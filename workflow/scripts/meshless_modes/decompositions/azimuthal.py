"""POD and Towne's SPOD of each azimuthal wavenumber about an axis."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.correlation import weighted_field
from meshless_modes.decompositions.core.modes import Modes, phase_factors
from meshless_modes.decompositions.core.shapes import Shapes
from meshless_modes.decompositions.core.truncation import Truncation, check_energy
from meshless_modes.decompositions.timing.resampling import evened
from meshless_modes.decompositions.timing.sampling_clock import SamplingClock
from meshless_modes.decompositions.towne.block_sums import COLUMNS_AT_ONCE, sum_transforms
from meshless_modes.decompositions.towne.estimators import estimators
from meshless_modes.decompositions.towne.spectral_modes import SpectralModes
from meshless_modes.decompositions.towne.welch import Blocks
from meshless_modes.model.bodies import Cylinder
from meshless_modes.model.domains import Domain
from meshless_modes.model.field import Field
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.metric import Metric
from meshless_modes.model.nodal import extent_of, lattice_of, snapshot_weights
from meshless_modes.model.quantities import component_names, quantities, velocity_components
from meshless_modes.model.region import SeededRegion
from meshless_modes.model.spaces import PointSpace, Space, combine
from meshless_modes.model.splines import SplineSpace, nodes_of
from meshless_modes.support.arrays import SMALL_SLAB, slabs, spans
from meshless_modes.support.errors import InputError, check_count
from meshless_modes.support.machine import parallel_map, require_memory
from meshless_modes.support.progress import tracked

AXES = ("x", "y", "z")
FEWEST_CELLS = 16  # along the axis, and along the radius
# The share of the cylinder by which its fluid may differ from a body of revolution.
MOST_ASYMMETRY = 0.03


def azimuthal_modes(
    field: Field,
    axis: Cylinder | str | None = None,
    wavenumbers: Iterable[int] = range(5),
    *,
    n_modes: int = 10,
    spectral: bool = False,
    block_size: int | None = None,
    overlap: float = 0.5,
) -> dict[int, Any]:
    """The POD of each azimuthal wavenumber m of a 3D flow, or with `spectral` Towne's SPOD.

    axis: a Cylinder in the fluid; or "x", "y" or "z" for the widest one about the middle of the
        domain. By default the domain itself, if that is a Cylinder.
    n_modes: at most this many for each wavenumber, or for each wavenumber and frequency.
    block_size, overlap: as for `spod_towne`.

    The modes are complex functions of points (x, r), along the axis and from it. A velocity's
    components are axial, radial and azimuthal. A mode stands for the real part of its structure
    times exp(-i m theta), and its energy share is of all the fluctuations in the cylinder.
    POD gives {m: Modes} with complex temporal structures, which hold both senses of rotation.
    SPOD gives {m: SpectralModes} for m and -m: a positive m turns right-handed about the axis.

    No errors of the fit are estimated: a wavenumber that the particles do not resolve holds noise.
    """
    truncation = Truncation.checked(field, n_modes, None, None)
    numbers = list(wavenumbers) if isinstance(wavenumbers, Iterable) else []
    if not numbers:
        raise InputError(f"wavenumbers must be some, such as range(5), not {wavenumbers!r}")
    for number in numbers:
        check_count("a wavenumber", number, 0)
    field = weighted_field(field, None, None)
    numbers = sorted(set(map(int, numbers)))
    rings = Rings.of(cylinder_of(axis, extent_of(field.space)), field.space, numbers[-1])
    if not spectral:
        waves, total = _waves(field, rings, numbers)
        return {m: _pod(wave, truncation, total) for m, wave in waves.items()}

    clock = SamplingClock.of(field.times, field.metadata.runs, "Towne's SPOD")
    if block_size is not None:
        check_count("block_size", block_size, 2)
    blocks = estimators(clock, block_size, overlap, "hann", None)[0].blocks
    waves, total = _waves(evened(field, clock, None)[0], rings, numbers)
    settings: dict[str, Any] = {
        "block_size": blocks.size,
        "overlap": overlap,
        "n_blocks": len(blocks),
    }
    settings |= {"window": "hann", "tapers": None, "n_modes": n_modes, **clock.counts}
    found = {}
    for m, wave in waves.items():
        wave.metadata = wave.metadata.after("spod_towne", **settings)
        for sense in (1, -1) if m else (1,):
            found[sense * m] = _spod(wave, sense, blocks, truncation, total)
    return found


def cylinder_of(axis: Cylinder | str | None, domain: Domain) -> Cylinder:
    """The cylinder that `axis` of `azimuthal_modes` stands for."""
    if domain.dim != 3:
        raise InputError(f"azimuthal modes need a 3D flow, but this one is {domain.dim}D")
    if isinstance(axis, str) and axis in AXES:
        (lower, upper), along = domain.bounds, np.array(AXES) == axis
        ends = (np.where(along, end, (lower + upper) / 2) for end in (lower, upper))
        return Cylinder(next(ends), next(ends), float((upper - lower)[~along].min() / 2))
    cylinder = getattr(domain, "region", domain) if axis is None else axis
    if not isinstance(cylinder, Cylinder):
        raise InputError(
            'give the axis as a Cylinder, or as "x", "y" or "z"'
            + (": the domain is no Cylinder" if axis is None else f", not {axis!r}")
        )
    return cylinder


@dataclass(frozen=True)
class Rings:
    """Circles about an axis, one through each node of the half-plane `space` of (x, r).

    directions: (3, 3), unit vectors along the axis, to theta = 0 and to theta = 90 degrees.
    origin: (3,), where x is 0 on the axis. angles: (n_angles,).
    """

    cylinder: Cylinder
    directions: np.ndarray
    origin: np.ndarray
    angles: np.ndarray
    space: SplineSpace

    @classmethod
    def of(cls, cylinder: Cylinder, source: Space, highest: int) -> Self:
        """As close as the nodes of `source`, so that no higher wavenumber passes for a lower."""
        step, length = _spacing(source), np.linalg.norm(cylinder.end - cylinder.start)
        if highest > (most := int(np.pi * cylinder.radius / step)):
            raise InputError(
                f"the field holds wavenumbers up to {most} in this cylinder, not {highest}: "
                f"its nodes are {step:.3g} apart, and the radius is {cylinder.radius:.3g}"
            )
        along = (cylinder.end - cylinder.start) / length
        first = np.roll(np.eye(3)[np.abs(along).argmax()], 1)
        first = (first - (first @ along) * along) / np.sqrt(1 - (first @ along) ** 2)
        lower = np.array([cylinder.start @ along, 0])
        upper = np.array([cylinder.end @ along, cylinder.radius])
        counts = np.ceil((upper - lower) / step).astype(int).clip(FEWEST_CELLS)
        lines = tuple(map(np.linspace, lower, upper, counts + 1))
        whole = SeededRegion(lower, upper, np.ones(counts, bool))
        rings = cls(
            cylinder,
            np.array([along, first, np.cross(along, first)]),
            cylinder.start - lower[0] * along,
            np.linspace(0, 2 * np.pi, 4 * (max(most, 4) // 2 + highest // 4 + 2), endpoint=False),
            SplineSpace.on(lines, whole),
        )
        space = SplineSpace.on(lines, replace(whole, mask=rings._fluid_cells(extent_of(source))))
        volumes = space.metric.data * space.nodes[:, 1]
        return replace(rings, space=replace(space, metric=Metric.diagonal(volumes / volumes.sum())))

    def points(self, places: np.ndarray) -> np.ndarray:
        """On the circles through `places`, (n, 2): (n * n_angles, 3)."""
        axial, radial = self.frames[:, 0], self.frames[:, 1]
        along, away = places.T[..., None, None]
        return (self.origin + along * axial + away * radial).reshape(-1, 3)

    @property
    def frames(self) -> np.ndarray:
        """At each angle, the axial, radial and azimuthal unit vectors: (n_angles, 3, 3)."""
        turns = scipy.spatial.transform.Rotation.from_rotvec(np.outer(self.angles, [1, 0, 0]))
        return turns.as_matrix().mT @ self.directions

    def _fluid_cells(self, domain: Domain) -> np.ndarray:
        """Marks the cells of the half-plane whose circles are fluid, unlike a centre body's."""
        middles = tuple((line[1:] + line[:-1]) / 2 for line in self.space.lines)
        places = nodes_of(middles)
        shares = domain.contains(self.points(places)).reshape(len(places), -1).mean(axis=1)
        fluid, uneven = (places[:, 1] @ one for one in (shares, np.minimum(shares, 1 - shares)))
        if fluid == 0 or uneven > MOST_ASYMMETRY * fluid:
            raise InputError(
                "azimuthal modes need fluid all round the axis, but "
                f"{1 - fluid / places[:, 1].sum():.0%} of the cylinder from "
                f"{self.cylinder.start.tolist()} to {self.cylinder.end.tolist()}, of radius "
                f"{self.cylinder.radius:g}, is outside the domain: give a Cylinder within it"
            )
        return (shares > 0.5).reshape(len(middles[0]), -1)


def _spacing(space: Space) -> float:
    """The distance between the nodes that resolve `space`, where they are close."""
    if isinstance(space, PointSpace):
        return float((extent_of(space).measure / space.metric.size) ** (1 / 3))
    lines = space.lines if isinstance(space, SplineSpace) else lattice_of(space).lines
    return float(np.quantile(np.concatenate([np.diff(line) for line in lines]), 0.25))


def _waves(field: Field, rings: Rings, numbers: list[int]) -> tuple[dict[int, Field], float]:
    """Each wavenumber's part of the field, on disk; and the mean square of all in the cylinder.

    A part has the real and the imaginary part of each component in turn, and its own mean square.
    """
    count, weights, space = field.n_components, field.component_weights, rings.space
    velocity = velocity_components(field.metadata, count, 3)
    if any(len(one) > 1 and one != velocity for one in quantities(field.metadata, count)):
        raise InputError("azimuthal modes take scalars, and one vector with all three components")
    if velocity and np.ptp(weights[velocity]) > 0:
        raise InputError("azimuthal modes need the same weight on a vector's three components")
    matrix = field.space.values_at(rings.points(space.nodes))
    # A wavenumber above 0 stands for its negative too.
    factors = np.exp(1j * np.outer(numbers, rings.angles)) / len(rings.angles)
    factors[np.array(numbers) > 0] *= np.sqrt(2)
    shape = (len(numbers), len(field), space.metric.size, 2 * count)
    with tempfile.TemporaryFile() as file:
        series = np.memmap(file, field.coefficients.dtype, shape=shape)

    def transform(rows: slice) -> np.ndarray:
        values = combine(matrix, field.coefficients[rows])
        values = values.reshape(len(values), space.metric.size, -1, count)
        if velocity:
            values[..., velocity] = np.einsum("aij,tnaj->tnai", rings.frames, values[..., velocity])
        series[:, rows] = np.moveaxis((factors @ values).view(float), 2, 0)
        return np.square(values).mean(axis=2) @ weights @ space.metric.data

    parts = list(slabs((len(field), max(matrix.shape), count), 2 * SMALL_SLAB))
    squares = tracked(parallel_map(transform, parts), "Transforming round the axis", len(parts))
    check_energy(total := float(snapshot_weights(field) @ np.concatenate(list(squares))))

    described, waves = _described(field, rings, velocity), {}
    for m, values in zip(numbers, series, strict=True):
        wave = Field(field.times, values, space, metadata=described).with_weights(weights.repeat(2))
        share = float(snapshot_weights(field) @ wave.mean_squares() / total)
        wave.metadata = wave.metadata.after(
            "azimuthal", **described.settings["azimuthal"], wavenumber=m, energy_share=share
        )
        waves[m] = wave
    return waves, total


def _described(field: Field, rings: Rings, velocity: list[int]) -> Metadata:
    metadata, count = field.metadata, field.n_components
    is_aligned = rings.directions[0].max() == 1
    along = (metadata.axes or AXES)[rings.directions[0].argmax()] if is_aligned else "x"
    names = list(component_names(metadata, count))
    for at, direction in zip(velocity, (along.lower(), "r", "theta"), strict=False):
        names[at] = f"u_{direction}"
    cylinder = rings.cylinder
    return replace(metadata, axes=(along, "r"), components=tuple(names)).after(
        "azimuthal",
        start=cylinder.start.tolist(),
        end=cylinder.end.tolist(),
        radius=cylinder.radius,
        theta_zero=rings.directions[1].tolist(),
    )


def _of_complex(wave: Field, sense: int = 1) -> Metadata:
    """The metadata of a wave's modes, whose components are complex again."""
    settings, weights = dict(wave.metadata.settings), wave.component_weights[::2]
    settings["weights"] = settings["weights"] | {"components": weights.tolist()}
    if (weights == 1).all():
        del settings["weights"]
    number = sense * settings["azimuthal"]["wavenumber"]
    settings["azimuthal"] = settings["azimuthal"] | {"wavenumber": number}
    return replace(wave.metadata, settings=settings)


def _pod(wave: Field, truncation: Truncation, total: float) -> Modes:
    n_t, shares = len(wave), snapshot_weights(wave)
    require_memory(48 * n_t**2, f"azimuthal modes of {n_t} snapshots", "use fewer snapshots")
    products = np.zeros((n_t, n_t), complex)
    with threadpool_limits(1):
        for panel, _ in wave.panels():
            rows = (panel[:, ::2] + 1j * panel[:, 1::2]) * np.sqrt(shares)[:, None]
            products += rows @ rows.conj().T
        leading = (n_t - truncation.count, n_t - 1)
        energies, vectors = scipy.linalg.eigh(products, subset_by_index=leading)
    real = np.flatnonzero(energies > truncation.noise * total)[::-1]
    temporal = vectors[:, real] * phase_factors(vectors[:, real]) / np.sqrt(shares)[:, None]
    amplitudes = np.sqrt(energies[real])
    sums = wave.project(shares[:, None] * temporal.conj() / amplitudes)
    # The real part of a wave has half its mean square.
    scale = np.sqrt(2) if wave.metadata.settings["azimuthal"]["wavenumber"] else 1
    shapes = (sums[..., ::2] + 1j * sums[..., 1::2]) * float(scale)
    return Modes(
        times=wave.times,
        amplitudes=amplitudes,
        eigenvalues=energies[real],
        temporal=temporal,
        shapes=Shapes(wave.space, shapes, np.arange(len(real))),
        total_energy=total,
        metadata=_of_complex(wave),
    )


def _spod(
    wave: Field, sense: int, blocks: Blocks, truncation: Truncation, total: float
) -> SpectralModes:
    """Of the part that turns in this `sense`: a wave's positive frequencies, or its negative."""
    bins, count = np.arange(len(blocks.frequencies)), min(truncation.count, len(blocks))
    require_memory(
        4 * wave.coefficients[:1].nbytes * len(bins) * count + 64 * len(bins) * len(blocks) ** 2,
        f"azimuthal SPOD with {len(blocks)} blocks of {blocks.size}",
        "use a smaller n_modes or block_size",
    )
    products = np.zeros((len(bins), len(blocks), len(blocks)), complex)
    # Half of a wave's mean square is in each sense.
    scale = blocks.density_scale / (2 if wave.metadata.settings["azimuthal"]["wavenumber"] else 1)
    with threadpool_limits(1):
        for panel, _ in wave.panels():
            for columns in spans(panel.shape[1], 2 * COLUMNS_AT_ONCE):
                parts = blocks.transform(panel[:, columns])
                transforms = parts[..., ::2] + sense * 1j * parts[..., 1::2]
                products += transforms.conj() @ transforms.mT
        cross_spectra = products * scale[:, None, None]
        values, vectors = np.linalg.eigh(cross_spectra)
    values, vectors = values[:, ::-1][:, :count], vectors[..., ::-1][..., :count]
    least = np.maximum(truncation.noise * values[:, :1], truncation.noise**2 * total * blocks.dt)
    amplitudes = np.sqrt(np.where(values > least, values, 0))
    weights = vectors * phase_factors(vectors) * np.sqrt(scale)[:, None, None]
    weights /= np.where(amplitudes > 0, amplitudes, np.inf)[:, None]
    sums = sum_transforms(wave, blocks, bins, weights)
    return SpectralModes(
        times=wave.times,
        frequencies=blocks.frequencies,
        amplitudes=amplitudes,
        cross_spectra=cross_spectra,
        degrees_of_freedom=blocks.degrees_of_freedom(np.ones((len(bins), 1))),
        window=blocks.window,
        shapes=Shapes(wave.space, sums[..., ::2] + sense * 1j * sums[..., 1::2], bins),
        total_energy=total,
        metadata=_of_complex(wave, sense),
    )
