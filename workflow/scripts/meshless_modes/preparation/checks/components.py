"""Components of the velocity that contradict the tracks in sign, axis or scale."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.particles import Particles
from meshless_modes.model.quantities import names_a_velocity
from meshless_modes.preparation.checks.along_tracks import AlongTracks, has_tracked_velocities
from meshless_modes.preparation.checks.findings import Finding, component_names
from meshless_modes.support.arrays import mapped

FEWEST_STEPS = 50
AVERAGED_STEPS = 4  # against the noise of the positions
# Correlations of a component with the motion along an axis: it is that motion; its scale is known
# too; it runs against it. And of a component with itself a frame later, if the frames resolve it.
MATCHED, CERTAIN, OPPOSED, RESOLVED = 0.9, 0.98, -0.3, 0.7
UNSPIKED = 0.85  # the share of each component's values that surely are no outliers
AGREEMENT = 1.25  # speeds within this factor are the same
WRONG_SCALE = "The times, the lengths or the velocities are to the wrong scale: check dt and units"


@dataclass(frozen=True)
class _Match:
    """For each axis, (dim,): the component that best explains the motion along it, and how well.

    scales: the size of that motion over that of the component; 1 where they do not match.
    """

    source: np.ndarray
    correlations: np.ndarray
    scales: np.ndarray

    @classmethod
    def of(cls, moved: np.ndarray, stated: np.ndarray) -> Self:
        table = _correlations(moved, stated)
        # Where two components are alike, each stays on its axis.
        merits = np.where(abs(table) > MATCHED, abs(table), 0) + 0.05 * np.eye(len(table))
        axes, source = scipy.optimize.linear_sum_assignment(merits, maximize=True)
        correlations, scales = table[axes, source], np.ones(len(table))
        spreads = moved.std(axis=0), stated.std(axis=0)[source]
        np.divide(*spreads, out=scales, where=abs(correlations) > MATCHED)
        return cls(source, correlations, scales)

    @property
    def is_off_scale(self) -> np.ndarray:
        """Noise on either side moves the ratio of the spreads by up to the correlation."""
        return abs(np.log(self.scales)) > np.log(AGREEMENT / abs(self.correlations).clip(MATCHED))

    @property
    def has_true_axis(self) -> bool:
        """Whether some component is to scale, so that the clock and the units are right."""
        return bool(((abs(self.correlations) > MATCHED) & ~self.is_off_scale).any())

    @property
    def factors(self) -> np.ndarray:
        """What the components must be multiplied by, so far as that is certain."""
        is_certain = self.has_true_axis & self.is_off_scale & (abs(self.correlations) > CERTAIN)
        # Once one component is known to be the velocity, less evidence gives another's sign.
        is_opposed = (self.correlations < OPPOSED) & (abs(self.correlations) > MATCHED).any()
        return np.where(is_opposed, -1, 1) * np.where(is_certain, self.scales, 1)

    def applied(self, values: np.ndarray) -> np.ndarray:
        changed = values.copy()
        changed[:, : len(self.source)] = values[:, self.source] * self.factors
        return changed

    def in_words(self, particles: Particles, chosen: np.ndarray) -> str:
        axes = particles.metadata.axes or [f"axis {at}" for at in range(particles.dim)]
        names = component_names(particles)
        ratios = np.sign(self.correlations) * np.where(self.is_off_scale, self.scales, 1)
        return "the velocities contradict their tracks, which move " + ", and ".join(
            f"along {axes[at]} as {ratios[at]:.3g} times {names[self.source[at]]}"
            for at in np.flatnonzero(chosen)
        )


def miswritten_components(particles: Particles) -> Finding | None:
    """If all are off scale, nothing tells whether they are wrong or the clock is."""
    if not has_tracked_velocities(particles):
        return None
    moved, stated = _mean_velocities(AlongTracks.sample(particles))
    if len(moved) < FEWEST_STEPS:
        return None
    match, is_named = _Match.of(moved, stated), names_a_velocity(particles.metadata)
    if is_named and (fickle := _signs_that_change(moved, stated[:, match.source])).any():
        names = _listed(particles, match.source[fickle])
        fault = f"the tracks move with {names} in one part of the record, and against it in another"
        return Finding(int(fickle.sum()), fault, "Take one part alone, by snapshots")
    changed = (match.source != np.arange(particles.dim)) | (match.factors != 1)
    doubtful = match.is_off_scale & (abs(match.factors) == 1) & share_units(particles)
    count, fault = int((changed | doubtful).sum()), match.in_words(particles, changed | doubtful)
    if changed.any() and (match.has_true_axis or is_named):
        remedy = "The velocities are changed to agree"
        if doubtful.any():
            remedy += f" in direction. {WRONG_SCALE}"
        mended = particles.with_values(mapped(particles.values.rows, match.applied))
        return Finding(count, fault, remedy, mended)
    if is_named and (opposed := match.source[match.correlations < OPPOSED]).size:
        fault = f"the tracks move against {_listed(particles, opposed)}"
        return Finding(len(opposed), fault, "Check the sign, and the roles in columns")
    return Finding(count, fault, WRONG_SCALE) if doubtful.any() else None


def _signs_that_change(moved: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """Marks the axes on which the first steps and the last match with opposite signs."""
    count = max(FEWEST_STEPS, len(moved) // 20)
    first, last = (
        _correlations(moved[part], stated[part]).diagonal()
        for part in (slice(count), slice(-count, None))
    )
    return first * last < -(MATCHED**2)


def _listed(particles: Particles, components: np.ndarray) -> str:
    return " and ".join(component_names(particles)[at] for at in components)


def share_units(particles: Particles) -> bool:
    """False if the units say that velocities are not in those of length over time."""
    metadata = particles.metadata
    length, _, time = metadata.value_unit.partition("/")
    if metadata.time_unit == "frame" and time != "frame":
        return False
    return not (length and metadata.length_unit and length != metadata.length_unit)


def _mean_velocities(sample: AlongTracks) -> tuple[np.ndarray, np.ndarray]:
    """Over a few steps, by the positions and as stated, each (n, dim), in the order of time.

    Extremes are clipped. A component that the frames do not resolve says nothing of a step,
    and is given as zero.
    """
    # Zeros, and the ends of tracks that have more to offer, may be placeholders. Spikes along
    # a track may be outliers.
    usable = sample.is_moving
    if (inner := usable & sample.has(1) & sample.has(-1)).sum() > 4 * FEWEST_STEPS:
        sides = sum(sample.beside(sample.velocities, side) for side in (-1, 1))
        spikes = np.abs(2 * sample.velocities - sides)
        usable = inner & (spikes <= np.quantile(spikes[inner], UNSPIKED, axis=0)).all(axis=1)
    before = np.where(usable[:, None], sample.velocities, np.nan)
    steps = np.stack([sample.chords, before, sample.beside(before, 1)], axis=1)
    longer = sum(np.roll(steps, -at, axis=0) for at in range(AVERAGED_STEPS)) / AVERAGED_STEPS
    in_time = np.argsort(sample.rows)[np.count_nonzero(sample.rows < 0) :]
    steps, longer = (_known(np.asarray(one)[in_time]) for one in (steps, longer))
    if len(steps) < FEWEST_STEPS:
        return steps[:, 0], steps[:, 1]
    is_resolved = _correlations(_clipped(steps[:, 1]), _clipped(steps[:, 2])).diagonal() > RESOLVED
    steps = longer if len(longer) > 4 * FEWEST_STEPS else steps
    return _clipped(steps[:, 0]), _clipped(steps[:, 1:].mean(axis=1)) * is_resolved


def _known(steps: np.ndarray) -> np.ndarray:
    return steps[~np.isnan(steps).any(axis=(1, 2))]


def _clipped(values: np.ndarray) -> np.ndarray:
    return values.clip(*np.quantile(values, [0.02, 0.98], axis=0))


def _correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of each column of one with each of the other. A column that is constant has none."""

    def standardised(values: np.ndarray) -> np.ndarray:
        spread = values.std(axis=0)
        varies = spread > 1e-9 * np.abs(values).max()
        return (values - values.mean(axis=0)) / np.where(varies, spread, np.inf)

    return standardised(first).T @ standardised(second) / len(first)
