"""Particles drawn from a gridded record: the paper's downsampling."""

from collections.abc import Callable

import numpy as np

from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Box
from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.model.spaces import PointSpace
from meshless_modes.study.sampling.interpolation import interpolator
from meshless_modes.study.sampling.lazy import end_to_end, in_memory_if_small, lazy_snapshots
from meshless_modes.study.sampling.tracers import advect
from meshless_modes.support.errors import InputError, check_choice, check_count, check_positive

SAMPLINGS = ("random", "advected")
PLACES, NOISE = range(2)


def scatter(
    record: Field,
    k: float,
    *,
    snapshots: slice = slice(None),
    seed: int = 0,
    draw: int = 0,
    noise: float = 0.0,
    sampling: str = "random",
) -> Particles:
    """round(n_points / k) particles in each snapshot, with the record's values, in float32.

    "random" particles are drawn anew for every snapshot; "advected" ones follow the flow and have
    track ids. `noise` is the standard deviation of Gaussian noise on the values, as a fraction of
    the record's rms fluctuation. Any selection of `snapshots` equals that part of a whole run.
    """
    check_positive("k", k)
    check_count("seed", seed, 0)
    check_count("draw", draw, 0)
    check_choice("sampling", sampling, SAMPLINGS)
    space, chosen = record.space, range(len(record))[snapshots]
    if not isinstance(space, PointSpace):
        raise InputError("particles are drawn from a gridded record, not from an RBF field")
    if not chosen:
        raise InputError(f"{snapshots} chooses none of the record's {len(record)} snapshots")
    if (count := round(len(space.points) / k)) < 1:
        raise InputError(f"k = {k:g} leaves no particles of the {len(space.points)} grid points")
    deviation = _noise_deviation(record, noise)
    domain = space.domain or Box(space.points.min(axis=0), space.points.max(axis=0))
    interpolate = interpolator(space.points, domain)

    def generator(purpose: int, snapshot: int) -> np.random.Generator:
        key = (draw, int(np.float64(k).view(np.uint64)), snapshot, purpose)
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))

    tracks = None
    if sampling == "advected":
        paths, tracks = advect(
            record, domain, interpolate, count, chosen, lambda at: generator(PLACES, at)
        )

    def positions(at: int) -> np.ndarray:
        if sampling == "advected":
            return paths[at]
        return domain.random_points(count, generator(PLACES, chosen[at])).astype(np.float32)

    def values(at: int) -> np.ndarray:
        exact = interpolate(record.coefficients[chosen[at]], positions(at))
        return generator(NOISE, chosen[at]).normal(exact, deviation) if deviation else exact

    counts = np.full(len(chosen), count)

    def ragged(make: Callable[[int], np.ndarray], columns: int) -> Ragged:
        rows = end_to_end(lazy_snapshots((len(chosen), count, columns), make))
        return Ragged.from_counts(in_memory_if_small(rows), counts)

    return Particles(
        record.times[snapshots],
        ragged(positions, space.dim),
        ragged(values, record.n_components),
        track_ids=None if tracks is None else Ragged.from_counts(tracks.ravel(), counts),
        metadata=record.metadata.after(
            "scatter", k=k, seed=seed, draw=draw, noise=noise, sampling=sampling
        ),
    )


def _noise_deviation(record: Field, noise: float) -> float:
    if noise == 0:
        return 0.0
    check_positive("noise", noise)
    if "rms" not in record.metadata.settings.get("case", {}):
        raise InputError("noise is relative to the rms fluctuation, which `load_record` measures")
    return noise * record.metadata.settings["case"]["rms"]
