"""How far each mode is from the flow's own, judged by fits to halves of the tracks.

The part of a half's effect on a mode that both halves share at all times is bias, and the rest is
noise. Each is scaled from the step between half and all of the tracks to the step between all of
them and the flow, which held-out tracks measure.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.core.truncation import Truncation
from meshless_modes.decompositions.uncertainty.angles import (
    JUDGED_MODES,
    count_trusted,
    known_modes,
    padded,
)
from meshless_modes.decompositions.uncertainty.departures import Departures
from meshless_modes.model.clock import usual_step
from meshless_modes.model.field import Field
from meshless_modes.preparation.smoothing import LONGEST_STEP
from meshless_modes.support.arrays import Rows, mapped

# Nine in ten normal draws lie below the first, and within plus or minus the second.
ONE_SIDED, TWO_SIDED = 1.282, 1.645
LONE_SHARE = 0.6  # of a mode's energy: with more in one snapshot, it rests on that snapshot
PAIR_SHARE, FEWEST_FOR_PAIRS = 0.8, 10  # the same for two, in a record of at least so many


@dataclass(frozen=True)
class Validation:
    """The metadata of a field's halves, as `fitting.validation` describes it.

    Files of earlier releases lack the members that have defaults.
    """

    times: Sequence[float]
    misfits: Sequence[float]
    steps: Sequence[float]
    n_particles: float
    n_learnt: int
    shortfalls: Sequence[float] = (0.0, 0.0)
    outlier_misfit: float = 0.0
    residual_series: Any = ()
    steady_residual: float = 0.0
    steady_step: float = 0.0
    scales: float | Sequence[float] = 1.0

    @classmethod
    def of(cls, metadata: dict[str, Any]) -> Self:
        return cls(**{one.name: metadata[one.name] for one in fields(cls) if one.name in metadata})

    def weighted(self, field: Field) -> Self:
        """With all mean squares under the field's weights, and no longer over `scales`.

        The components are taken to share each of them as they share the halves' departures.
        """
        assert field.halves is not None
        weights, own = field.component_weights, 1 / np.square(self.scales)
        if (weights == own).all():
            return self
        departures = mapped(field.halves.values, lambda both: both[:, 0])
        shares = np.full(len(self.times), 1 / len(self.times))
        squares = np.add(*field.space.metric.moments(departures, shares))
        factor = float(squares @ weights / np.sum(squares * own)) if squares.any() else 0.0
        names = "misfits", "steps", "shortfalls", "outlier_misfit", "steady_residual", "steady_step"
        scaled: dict[str, Any] = {name: np.multiply(getattr(self, name), factor) for name in names}
        series = np.multiply(self.residual_series, factor**0.5)
        return replace(self, residual_series=series, **scaled)

    @property
    def all_misfits(self) -> list[float]:
        """With those of the outliers that were dropped."""
        return [misfit + self.outlier_misfit for misfit in self.misfits]


def has_halves(field: Field) -> bool:
    """Whether halves were fitted, and still belong to a field that may since have been cut."""
    return (
        field.halves is not None
        and field.halves.values.shape[2:] == field.coefficients.shape[1:]
        and bool(np.isin(field.halves.metadata["times"], field.times).any())
    )


def judged_modes(
    decomposed: Callable[[Truncation, int | None], Modes],
    truncation: Truncation,
    n_spatial: int | None,
    field: Field,
    coupling_of: Callable[[Modes], np.ndarray],
) -> Modes:
    """The modes of a decomposition on an even clock, with their errors if `field` has halves.

    coupling_of: from the leading modes, the `coupling` that `with_fit_errors` takes.
    """
    modes = decomposed(truncation, n_spatial)
    if not has_halves(field):
        return modes
    n_t = len(modes.times)
    known = decomposed(known_modes(truncation, n_t), None)
    return with_fit_errors(modes, known, field, np.full(n_t, 1 / n_t), coupling_of(known))


@threadpool_limits.wrap(1)
def with_fit_errors(
    modes: Modes, known: Modes, field: Field, weights: np.ndarray, coupling: np.ndarray
) -> Modes:
    """`modes` with their errors, from the halves of the `field` as it was fitted.

    known: the leading modes of the same decomposition, with all their shapes.
    weights: (n_t,), the share of the time mean at each of their times.
    coupling: (n_known, n_known), the share of a change in K that mixes each pair of them.
    """
    assert field.halves is not None
    record = Validation.of(field.halves.metadata).weighted(field)
    rows = np.flatnonzero(np.isin(record.times, field.times))
    # The modes may be on an even clock, where the field's times are not quite.
    frames = np.searchsorted((known.times[1:] + known.times[:-1]) / 2, np.take(record.times, rows))
    temporal = known.temporal[frames].astype(float)

    def departures_of(halves: Rows) -> Departures:
        return Departures(halves, rows, known, temporal, weights[frames], coupling)

    departures = departures_of(field.halves.values)
    remaining = remaining_error(record.all_misfits, record.steps, field.space.dim)
    squares = _squared_tangents(departures, remaining, record, known, field)
    squares += _from_lone_snapshots(known, weights, departures.overlaps)
    amplitudes = _amplitude_errors(departures, remaining, record, known, field)
    if field.other_boundaries is not None:
        # These are as far from the fluid's boundary as that is from the true one, so need no scale.
        moved = departures_of(field.other_boundaries.values)
        turns = sum(moved.turns())
        squares += turns
        # What turns a mode out of itself adds to its energy too.
        amplitudes += np.abs(moved.retained - 1).max(axis=0) + (moved.noise_of_series() + turns) / 2

    angles = padded(np.degrees(np.arctan(np.sqrt(squares))), len(modes))
    amplitudes = padded(amplitudes, len(modes))
    return replace(
        modes,
        shape_errors=angles,
        amplitude_errors=amplitudes,
        n_resolved=count_trusted(angles, amplitudes),
        mean_error=_mean_error(departures, remaining, record, field),
    )


def remaining_error(misfits: Sequence[float], steps: Sequence[float], dim: int) -> float:
    """The fit's squared error, in units of the first step. All are mean squares at held-out tracks.

    misfits: of the fits to all the tracks and to half. They hold the held-out values' noise too.
    steps: from the fit of all the tracks to that of half, and from there to that of a quarter.
    """
    if not steps[0]:
        return 0.0
    # For a posterior mean, the misfit grows by the step. Otherwise the smaller is the cautious one.
    gain = min(steps[0], misfits[1] - misfits[0])
    bound = misfits[0] / gain if gain > 0 else np.inf
    # Doubling the tracks gains least on a field as rough as Kolmogorov's, and most on noise.
    factor = np.clip(steps[1] / steps[0], 2 ** (2 / (3 * dim)), 2)
    # If the steps go on shrinking by that factor, those to come are a geometric series.
    return float(min(bound, 1 / (factor - 1)))


def _learnt_noise(remaining: float, record: Validation, field: Field) -> float:
    """The mean square of the noise in a shape that the fit has learnt from the whole record.

    Both halves share it. It is that of a least-squares fit, under the misfit that they leave out.
    """
    unseen = max(record.all_misfits[0] - remaining * record.steps[0], 0)
    return unseen * record.n_learnt / (record.n_particles * len(field))


def _squared_tangents(
    departures: Departures, remaining: float, record: Validation, known: Modes, field: Field
) -> np.ndarray:
    """Of each mode's angle. It is infinite for a mode that may be no part of the flow."""
    energies, misfit = known.amplitudes[:JUDGED_MODES] ** 2, record.all_misfits[0]
    bias, noise = departures.turns()
    squares = remaining**2 * bias + remaining * noise
    squares += _learnt_noise(remaining, record, field) / energies
    # Both halves lack the same detail. The residuals show it, along with much of the above.
    if np.size(record.residual_series):
        squares = np.maximum(squares, departures.regressed(record.residual_series) / energies)

    # The strongest mode of white noise at the particles, by the law of Marchenko and Pastur.
    edge = misfit * ((record.n_particles * field.n_components) ** -0.5 + len(field) ** -0.5) ** 2
    # A mode that one half of the tracks hardly has rests on a track or two.
    weaker, stronger = np.sort(departures.retained, axis=0)
    # One whose energy doubles when the tracks are halved is made of the fit's own error.
    spurious = (energies < edge) | (weaker < stronger / 2) | (departures.energies > 2)
    return np.where(spurious, np.inf, squares)


def _from_lone_snapshots(known: Modes, weights: np.ndarray, overlaps: np.ndarray) -> np.ndarray:
    """The squared tangents that come of modes which lie in one snapshot or two.

    All of a snapshot's particles may be wrong alike, which no half shows. So such a mode counts as
    an error, by itself and in the modes that it mixes with.
    """
    series = np.sqrt(weights)[:, None] * known.temporal
    # The field along each shape: a filter would spread one snapshot over the mode's own series.
    energies = np.square((series * known.amplitudes) @ overlaps)
    is_lone = energies.max(axis=0) > LONE_SHARE * energies.sum(axis=0)
    if len(weights) >= FEWEST_FOR_PAIRS:
        is_lone |= np.sort(energies, axis=0)[-2:].sum(axis=0) > PAIR_SHARE * energies.sum(axis=0)
    if (chords := _with_chords(known)).mean() < LONE_SHARE / 2:
        is_lone |= energies[chords].sum(axis=0) > LONE_SHARE * energies.sum(axis=0)
    excess = np.zeros(len(weights))
    np.maximum.at(excess, energies.argmax(axis=0)[is_lone], energies.sum(axis=0)[is_lone])
    squares = excess @ np.square(series / known.amplitudes)
    return np.where(is_lone, np.inf, squares)[:JUDGED_MODES]


def _with_chords(known: Modes) -> np.ndarray:
    """Marks the snapshots that lie two in a row between gaps, if the velocities are differences.

    Both get the slope of one chord, which is wrong to first order, and alike on every track.
    """
    is_differenced = known.metadata.settings.get("read", {}).get("differenced")
    if not is_differenced or len(known.times) < 2:
        return np.zeros(len(known.times), bool)
    is_gap = np.diff(known.times) > LONGEST_STEP * usual_step(known.times)
    segments = np.r_[0, np.cumsum(is_gap)]
    return np.bincount(segments)[segments] == 2


def _amplitude_errors(
    departures: Departures, remaining: float, record: Validation, known: Modes, field: Field
) -> np.ndarray:
    """Smoothing shrinks a mode and noise swells it. Their balance and its spread give a bound."""
    # A posterior mean is orthogonal to its misfits. A fit that held-out values exceed is too small
    # throughout; one that they fall short of has undone a part of its shrinkage.
    whole, half = record.shortfalls
    scale = remaining
    if half > whole:
        shrunk = remaining * record.steps[0] + min(whole, 0)
        scale = float(np.clip(shrunk / (half - whole), 0, remaining))
    shrinkage = scale * (1 - departures.retained.mean(axis=0)) + max(whole, 0) / known.total_energy
    in_shapes = _learnt_noise(remaining, record, field) / known.amplitudes[:JUDGED_MODES] ** 2
    bias = np.abs((remaining * departures.noise_of_series() + in_shapes) / 2 - shrinkage)
    variance = remaining * departures.noise_of_amplitudes()
    spread = np.sqrt(variance + departures.trade_of_amplitudes(remaining))
    return np.maximum(bias + ONE_SIDED * spread, TWO_SIDED * spread)


def _mean_error(
    departures: Departures, remaining: float, record: Validation, field: Field
) -> float | None:
    if field.mean is None:
        return None
    # Where the fluid moves, the halves' own means hold what they invent outside it.
    apart = record.steady_step if field.occupancy is None else 0.0
    noise = remaining * departures.noise_of_mean(apart) + _learnt_noise(remaining, record, field)
    return max(noise, record.steady_residual) ** 0.5
