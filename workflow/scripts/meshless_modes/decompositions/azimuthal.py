"""POD and Towne's SPOD of each azimuthal wavenumber about an axis."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.correlation import weighted_field
from meshless_modes.decompositions.core.modes import Modes, phase_factors
from meshless_modes.decompositions.core.rings import AXES, Rings, cylinder_of
from meshless_modes.decompositions.core.shapes import Shapes
from meshless_modes.decompositions.core.truncation import Truncation, check_energy
from meshless_modes.decompositions.timing.resampling import evened
from meshless_modes.decompositions.timing.sampling_clock import SamplingClock
from meshless_modes.decompositions.towne.block_sums import COLUMNS_AT_ONCE, sum_transforms
from meshless_modes.decompositions.towne.estimators import estimators
from meshless_modes.decompositions.towne.spectral_modes import SpectralModes
from meshless_modes.decompositions.towne.welch import Blocks
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.bodies import Cylinder
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.nodal import extent_of, snapshot_weights
from meshless_modes.model.quantities import component_names, quantities, velocity_components
from meshless_modes.model.spaces import combine
from meshless_modes.support.arrays import SMALL_SLAB, slabs, spans
from meshless_modes.support.errors import InputError, check_count
from meshless_modes.support.machine import parallel_map, require_memory
from meshless_modes.support.progress import tracked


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
