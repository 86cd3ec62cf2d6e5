"""A record on its even clock: lost frames filled in, and jittered ones moved.

A frame is the best linear estimate from the snapshots around it (kriging), given the record's own
spectrum. A wave is thus kept at any frequency, where a polynomial would damp the fast ones.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft, sparse

from meshless_modes.decompositions.timing.sampling_clock import SamplingClock
from meshless_modes.decompositions.timing.time_resolution import with_time_doubt
from meshless_modes.model.field import Field
from meshless_modes.support.arrays import Rows, slabs, spans
from meshless_modes.support.words import verb

NEIGHBOURS = 16
BLOCK = 64
FREQUENCIES = fft.rfftfreq(2 * BLOCK)
# The gaps raise the floor of the first spectrum, and each round of filling lowers it.
ROUNDS = 4
PROJECTIONS = 32
# This share of the spectrum's floor counts as noise, so that two close stamps do not amplify it.
NUGGET = 0.01


def evened(
    field: Field, clock: SamplingClock, correlation: Rows | None
) -> tuple[Field, Rows | None]:
    """The field at the clock's frames, made as it is read, and its K if that is still known.

    Its metadata holds any doubt whether it is resolved in time.
    """
    field = with_time_doubt(field)
    if clock.is_the_record:
        return field, correlation
    if count := clock.counts["filled"]:
        warnings.warn(
            f"{count} of {len(clock.times)} frames {verb(count, 'is', 'are')} missing, and "
            f"{verb(count, 'is filled in from its', 'are filled in from their')} neighbours",
            stacklevel=3,
        )
    rows = _Resampled(
        field.coefficients, interpolation(field.times, clock, _random_projections(field))
    )
    return replace(field, times=clock.times, coefficients=rows), None


def interpolation(times: np.ndarray, clock: SamplingClock, series: np.ndarray) -> sparse.csr_array:
    """The weights of the snapshots in each frame, (n_frames, n_t), suited to `series`, (n_t, n)."""
    matrix = _kriging(times, clock, np.ones(len(FREQUENCIES)))
    for _ in range(0 if clock.exact.all() else ROUNDS):
        spectrum = _spectrum(matrix @ series, clock.segments)
        # A field that is zero or not finite is refused later, with the reason.
        if 0 < spectrum.sum() < np.inf:
            matrix = _kriging(times, clock, spectrum)
    return matrix


def _random_projections(field: Field) -> np.ndarray:
    """Inner products with a few random fields, which share this one's peaks: (n_t, PROJECTIONS)."""
    record, matrix = field.coefficients, field.space.metric.matrix
    _, size, components = record.shape
    random = np.random.default_rng(0).standard_normal((size, components * PROJECTIONS))
    random *= np.sqrt(field.component_weights).repeat(PROJECTIONS)
    directions = (matrix @ random).reshape(-1, PROJECTIONS).astype(record.dtype)
    parts = [record[rows].reshape(-1, len(directions)) @ directions for rows in slabs(record.shape)]
    return np.concatenate(parts, dtype=np.float64)


def _spectrum(frames: np.ndarray, segments: list[slice]) -> np.ndarray:
    """Welch's spectrum, at FREQUENCIES and in any scale, from segments of any length."""
    power = np.zeros(len(FREQUENCIES))
    for segment in segments:
        size = min(BLOCK, segment.stop - segment.start)
        taper = np.hanning(size + 2)[1:-1, None]
        for start in range(segment.start, segment.stop - size + 1, BLOCK // 2):
            transform = fft.rfft(frames[start : start + size] * taper, 2 * BLOCK, axis=0)
            power += (np.abs(transform) ** 2).sum(axis=1)
    return power


def _kriging(times: np.ndarray, clock: SamplingClock, spectrum: np.ndarray) -> sparse.csr_array:
    shares = spectrum / spectrum.sum()
    nugget = NUGGET * shares.min() * len(shares) + 1e-12
    shares[[0, -1]] /= 2

    def features(at: np.ndarray) -> np.ndarray:
        """Rows whose products are the covariances between these times."""
        turns = np.outer((at - times[0]) / clock.dt, FREQUENCIES)
        return (np.sqrt(shares) * np.exp(2j * np.pi * turns)).view(np.float64)

    copied = np.flatnonzero(clock.exact)
    entries = [(np.ones(len(copied)), copied, clock.nearest[copied])]
    for segment, part in zip(clock.segments, clock.parts, strict=True):
        wanted = segment.start + np.flatnonzero(~clock.exact[segment])
        count = min(NEIGHBOURS, part.stop - part.start)
        for some in spans(len(wanted), 512):
            frames = wanted[some]
            first = (clock.nearest[frames] - count // 2).clip(part.start, part.stop - count)
            around = first[:, None] + np.arange(count)
            used, places = np.unique(around, return_inverse=True)
            known = features(times[used])[places.reshape(around.shape)]
            weights = np.linalg.solve(
                known @ known.mT + nugget * np.eye(count),
                known @ features(clock.times[frames])[..., None],
            )
            entries.append((weights.ravel(), np.repeat(frames, count), around.ravel()))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(len(clock.times), len(times)))


@dataclass(frozen=True)
class _Resampled:
    """`matrix` applied along time. Only the rows and columns that are asked for are read."""

    source: Rows
    matrix: sparse.csr_array

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.matrix.shape[0], *self.source.shape[1:])

    @property
    def dtype(self) -> np.dtype:
        return self.source.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        """`key` is a slice of the frames, alone or with slices of the other axes."""
        frames, *rest = key if isinstance(key, tuple) else (key,)
        weights = self.matrix[frames].astype(self.dtype)
        reached = slice(int(weights.indices.min()), int(weights.indices.max()) + 1)
        values = self.source[(reached, *rest) if rest else reached]
        return (weights[:, reached] @ values.reshape(len(values), -1)).reshape(
            -1, *values.shape[1:]
        )
