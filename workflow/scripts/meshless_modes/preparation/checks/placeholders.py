"""What trackers write where they have no velocity: zeros, copies, or worse at a track's ends.

A kind of placeholder is first shown on a sample, in which its rows as a group contradict their
tracks. Only then are rows marked, so fluid at rest and particles on a wall keep their zeros.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.along_tracks import AlongTracks, has_tracked_velocities
from meshless_modes.preparation.checks.findings import (
    Finding,
    computed,
    joined_windows,
    share_of,
    without,
)

FEWEST_ENDS = 10
CONTRAST = 3  # a velocity contradicts its track if it is off by this many times the usual
# Differences stand in for a velocity if, where both are known, they are within this share of the
# rms fluctuation. At the end of a track they err about four times as much.
ACCURATE = 0.05
KEEP, REPLACE, DROP = np.arange(3, dtype=np.uint8)

# Marks rows of a window, (n,).
Test = Callable[[AlongTracks], np.ndarray]


def placeholders(particles: Particles) -> Finding | None:
    """They get the velocity of their track, or go if its positions are too noisy to give one."""
    if not has_tracked_velocities(particles):
        return None
    sample = AlongTracks.sample(particles)
    if not (tests := _tests(sample)):
        return None
    is_accurate = particles.n_components == particles.dim and _are_differences_accurate(sample)

    def marked(along: AlongTracks) -> np.ndarray:
        return np.any([test(along) for test in tests.values()], axis=0)

    actions = _actions(particles, sample, marked, is_accurate)
    replaced, dropped = (int((actions == one).sum()) for one in (REPLACE, DROP))
    remedies = [f"{replaced} get the velocity of their track"] if replaced else []
    if dropped:
        remedies.append(f"{dropped} are left out")
    return Finding(
        replaced + dropped,
        f"{share_of(actions != KEEP, particles)}, have a velocity that their track contradicts: "
        + ", or ".join(tests),
        ", and ".join(remedies),
        _acted_on(particles, sample, actions),
    )


def differenced_again(particles: Particles) -> Particles:
    """With all velocities taken afresh from the tracks, less the rows that stand alone."""
    sample = AlongTracks.sample(particles)
    actions = _actions(particles, sample, lambda along: np.ones(len(along.rows), bool), True)
    return _acted_on(particles, sample, actions)


def _tests(sample: AlongTracks) -> dict[str, Test]:
    """For each kind of placeholder that the sample shows, its name and what marks its rows."""
    moving = np.where(sample.is_moving[:, None], sample.velocities, np.nan)
    inner = sample.has(1) & sample.has(-1)
    misfit = max(_median(_norms(moving - sample.toward(side))[inner]) for side in (1, -1))
    tests: dict[str, Test] = {}
    if _are_zeros_false(sample):
        tests["zero"] = partial(_false_zeros, CONTRAST * misfit)
    tolerance = max(CONTRAST * misfit, ACCURATE * _fluctuation(sample))
    for side, end in ((1, "first"), (-1, "last")):
        ends = _ends(sample, side) & (sample.rows >= 0)
        if ends.sum() < FEWEST_ENDS:
            continue
        if _copies(side, sample)[ends].mean() > 0.5 > 5 * _unchanged(sample, side)[inner].mean():
            tests[f"a copy of its neighbour's at the {end} point"] = partial(_copies, side)
        # Were it only a sharp turn, the other end of the step would be as far off.
        other = _norms(sample.beside(sample.velocities, side) - sample.toward(side))
        if _strays(side, np.maximum(tolerance, CONTRAST * other), sample)[ends].mean() > 0.5:
            tests[f"far off at the {end} point"] = partial(_strays, side, tolerance)
    return tests


def _are_zeros_false(sample: AlongTracks) -> bool:
    """Whether particles keep their speed over the steps between a zero and a velocity.

    One that truly starts or stops covers half of the distance on average. If it does so at any
    moment of the step, that share has a standard deviation of 0.29.
    """
    zero, is_moving = _zeros_in_motion(sample), sample.is_moving
    parts = []
    for side in (1, -1):
        near = sample.beside(sample.velocities, side)
        # A zero that the next two velocities lead up to is a start from rest.
        is_start = _norms(2 * near - sample.beside(near, side)) < _norms(near) / 2
        covered = np.where(zero & is_start, 0, np.vecdot(sample.toward(side), near))
        steps = np.c_[covered, np.vecdot(near, near), zero, is_moving, ~sample.has(-side)]
        parts.append(steps[steps[:, 1] > 0])
    covered, squares, *marks = np.concatenate(parts).T
    from_zero, from_moving, from_end = np.array(marks, bool)

    def mean_share(group: np.ndarray, unit: float) -> tuple[float, float]:
        """With its standard error. Fast steps count for more, but no outlier for much."""
        weights = squares[group].clip(max=np.quantile(squares[group], 0.75))
        weights /= weights.sum()
        shares = (covered[group] / squares[group] / unit).clip(-2, 4)
        mean = weights @ shares
        return mean, max(np.linalg.norm([0.29 * weights, weights * (shares - mean)], axis=1))

    # Noise in the velocities, or a wrong scale, changes the share of every step alike.
    usual = 1.0
    if from_moving.any():
        usual = float(np.median(covered[from_moving] / squares[from_moving]))
    groups = [one for one in (from_zero & from_end, from_zero) if usual > 0 and one.any()]
    found = (mean_share(group, usual) for group in groups)
    return any(mean > max(0.75, 0.5 + 3 * error) for mean, error in found)


def _zeros_in_motion(along: AlongTracks) -> np.ndarray:
    rests = (along.toward(1) == 0).all(axis=1) | (along.toward(-1) == 0).all(axis=1)
    return ~along.is_moving & ~rests


def _false_zeros(noise: float, along: AlongTracks) -> np.ndarray:
    """Amid other zeros, a particle must move by more than the `noise` of its positions."""
    before, after = ((along.beside(along.stated, side) == 0).all(axis=1) for side in (-1, 1))
    return _zeros_in_motion(along) & ~(before & after & (_norms(along.derived) <= noise))


def _ends(along: AlongTracks, side: int) -> np.ndarray:
    """The rows from which a track goes on for two steps to one side only, unless they are zero."""
    goes_on = along.has(side) & np.roll(along.has(side), -side)
    return goes_on & ~along.has(-side) & along.is_moving


def _unchanged(along: AlongTracks, side: int) -> np.ndarray:
    return (along.stated == along.beside(along.stated, side)).all(axis=1)


def _copies(side: int, along: AlongTracks) -> np.ndarray:
    return _ends(along, side) & _unchanged(along, side)


def _strays(side: int, tolerance: float | np.ndarray, along: AlongTracks) -> np.ndarray:
    """The ends that are far from their step's mean velocity, or that have no step to show."""
    is_confirmed = _norms(along.velocities - along.toward(side)) <= tolerance
    return ~along.has(-side) & along.is_moving & ~is_confirmed


def _are_differences_accurate(sample: AlongTracks) -> bool:
    inner = sample.has(1) & sample.has(-1) & sample.is_moving
    misfit = _median(_norms(sample.velocities - sample.derived)[inner])
    return misfit < ACCURATE * _fluctuation(sample)


def _fluctuation(sample: AlongTracks) -> float:
    """The usual distance of a velocity from the usual one."""
    moving = sample.velocities[sample.is_moving]
    return _median(_norms(moving - np.median(moving, axis=0))) if len(moving) else 0.0


def _norms(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(vectors, vectors))


def _median(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else np.inf


def _actions(particles: Particles, sample: AlongTracks, test: Test, replaces: bool) -> np.ndarray:
    """What becomes of each row of the record, (sum n_i,)."""

    def in_window(window: slice) -> np.ndarray:
        along = sample.in_window(particles, window)
        marks = test(along) & (along.rows >= 0)
        actions = np.full(particles.counts[window].sum(), KEEP)
        is_known = replaces & ~np.isnan(along.derived[marks, 0])
        actions[along.rows[marks]] = np.where(is_known, REPLACE, DROP)
        return actions

    return joined_windows(particles, in_window)


def _acted_on(particles: Particles, sample: AlongTracks, actions: np.ndarray) -> Particles:
    def values_in(window: slice) -> np.ndarray:
        rows = slice(*particles.positions.offsets[[window.start, window.stop]])
        values, wanted = particles.values.rows[rows].copy(), actions[rows] == REPLACE
        if wanted.any():
            along = sample.in_window(particles, window)
            chosen = (along.rows >= 0) & wanted[along.rows]
            values[along.rows[chosen]] = along.derived[chosen]
        return values

    values = computed(particles.values, particles.counts, values_in)
    return without(replace(particles, values=values), actions == DROP)
