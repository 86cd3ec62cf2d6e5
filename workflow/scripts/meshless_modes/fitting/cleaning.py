"""Dropping outliers and smoothing tracks, each only as far as held-out tracks gain by it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from meshless_modes.fitting.options import Options
from meshless_modes.fitting.properties import viscosity_in
from meshless_modes.fitting.rbf.basis import check_particle_count
from meshless_modes.fitting.validation.holdout import held_out_mask, spread_snapshots
from meshless_modes.fitting.validation.neighbours import SEARCHED_PARTICLES, NeighbourPredictor
from meshless_modes.model.clock import usual_step
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.quantities import in_like_units
from meshless_modes.preparation.linking import linked
from meshless_modes.preparation.outliers import front_sparing_test, leaning, passing, scores
from meshless_modes.preparation.screening import Screened
from meshless_modes.preparation.smoothing import REACH, Motion, Steps, passband, tracks_of
from meshless_modes.preparation.tracks import stride_of
from meshless_modes.support.arrays import mapped, spans, spans_holding, spread_runs
from meshless_modes.support.checkpoints import IN_MEMORY, Store
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map

THRESHOLDS = (12.0, 6.0, 3.0, 2.0)
# A stricter threshold must take this share off the squared error at particles that pass it.
LEAST_GAIN = 0.04
# Half of the neighbours of true outliers lean their way. This share of them is well beyond that.
LEANING_SHARE = 0.7
# Neighbours average the noise too, which asks for less; a fit cannot follow fast eddies, for more.
STRENGTHS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
SHARP_REACH = 3  # nearer to the end of a track, that curve's slope is mostly noise
NOTED_LOSS = 0.05
SAMPLE_ROWS, SAMPLE_SEGMENTS = 1_000_000, 4
WINDOW_ROWS = 500_000
# Whether the furthest step is a jump depends on the one beyond it.
HALO = REACH + 1


def find_outliers(
    particles: Particles, store: Store = IN_MEMORY
) -> tuple[np.ndarray | None, dict[str, Any]]:
    """Marks what fails the median test at the best threshold, if any pays; and a record."""
    scaled = in_like_units(particles)
    sample = scaled.select(spread_snapshots(particles, SEARCHED_PARTICLES / 2))
    odd = np.concatenate(list(scores(sample, front_sparing_test)))
    # Every threshold is judged at the same particles, which include the mildly odd.
    judges, values = held_out_mask(sample) & (odd <= THRESHOLDS[2]), sample.values.rows[:]

    def error(threshold: float) -> float:
        return NeighbourPredictor.of(sample, judges, ~judges & (odd <= threshold)).error(values)

    @cache
    def leanings() -> np.ndarray:
        return np.concatenate(list(scores(sample, leaning)))

    chosen, least = np.inf, error(np.inf) if (odd > THRESHOLDS[-1]).any() else 0
    for threshold in THRESHOLDS:
        more = (odd > threshold) & (odd <= chosen)
        if more.any() and (tried := error(threshold)) < (1 - LEAST_GAIN) * least:
            if _are_structures(leanings()[more]):
                break
            chosen, least = threshold, tried
    if chosen == np.inf:
        return None, {"dropped": 0}
    if len(sample) == len(particles):
        keep = odd <= chosen
    else:
        keep = passing(scaled, front_sparing_test, chosen, store)
    return ~keep, {"dropped": int((~keep).sum()), "threshold": chosen}


def _are_structures(leanings: np.ndarray) -> bool:
    """Whether odd values are the peaks of small structures, which their neighbours see in part."""
    share = np.mean(leanings > 0)
    return bool(share > max(LEANING_SHARE, 0.5 + 1.5 / len(leanings) ** 0.5))


@dataclass(frozen=True)
class Velocities:
    """The same particles with three kinds of value, which differ only for differenced tracks.

    fitted: what a method is given. measured: what its held-out error is judged against.
    sharp: what settings are chosen against. A plain difference damps fast motion, and would favour
        settings that do the same, so this is the slope of a curve through the positions.
    """

    fitted: Particles
    measured: Particles
    sharp: Particles

    @classmethod
    def of(cls, particles: Particles) -> Self:
        return cls(particles, particles, particles)


@dataclass(frozen=True)
class Cleaned:
    """A record that is ready to fit. `settings` count what was left out or changed.

    outliers: the particles that the median test left out, if any. They may yet be right.
    """

    velocities: Velocities
    domain: Domain
    settings: dict[str, Any]
    outliers: Particles | None

    @classmethod
    def of(cls, screened: Screened, options: Options, store: Store) -> Self:
        measured, settings = screened.particles, dict(screened.left_out)
        if options.subtract_mean and len(measured) == 1:
            raise InputError("a single snapshot is its own mean: pass subtract_mean=False")
        if options.viscosity is not None:
            viscosity_in(options.viscosity, measured.metadata)  # refused before the long steps
        check_particle_count(measured.counts.mean())
        measured, outliers = linked(measured, store), None
        if measured is not screened.particles:
            settings["linked"] = True
        # Choices are made here and in learning, which the order of a sum must not sway.
        with threadpool_limits(1):
            if options.is_on(options.drop_ghosts):
                marks, settings["ghosts"] = find_outliers(measured, store)
                if marks is not None:
                    measured, outliers = measured.where(~marks), measured.where(marks)
            velocities = Velocities.of(measured)
            if options.is_on(options.smooth_tracks):
                velocities, settings["smoothing"] = smoothed(measured, store)
        return cls(velocities, screened.domain, settings, outliers)


def smoothed(particles: Particles, store: Store = IN_MEMORY) -> tuple[Velocities, dict[str, Any]]:
    """Velocities from the best smoother, if they were differences; and a record."""
    read = particles.metadata.settings.get("read", {})
    unchanged = Velocities.of(particles), {"smoothed": 0}
    if not read.get("differenced") or particles.track_ids is None:
        return unchanged
    if particles.n_components != particles.dim or len(particles) < 3:
        return unchanged
    sample, step, stride = _sample(particles), usual_step(particles.times), None
    if read.get("unwrapped"):
        stride = stride_of(tracks_of(sample, step), sample.positions.rows[:])
    steps = Steps.of(sample, step, stride)
    if (windows := steps.windows()) is None:
        return unchanged
    motions = [Motion.likeliest(windows[..., axis]) for axis in range(particles.dim)]
    if (strength := _best_strength(sample, steps, motions)) is None:
        return unchanged
    del sample, steps
    smooth, sharp = (_filters(motions, one) for one in (strength, 0))
    kind = (particles.values.rows.dtype, particles.dim)

    def of_window(own: slice) -> np.ndarray:
        first = max(own.start - HALO, 0)
        around = particles.part(slice(first, own.stop + HALO)).loaded()
        steps, measured = Steps.of(around, step, stride), around.values.rows[:]
        rows = np.arange(*around.positions.offsets[[own.start - first, own.stop - first]])
        found = np.empty(len(rows), [("fitted", *kind), ("sharp", *kind), ("moved", bool)])
        found["fitted"] = _values(steps, smooth, measured, rows)
        found["sharp"] = _values(steps, sharp, measured, rows, SHARP_REACH)
        found["moved"] = steps.before[rows] + steps.after[rows] > 0
        return found

    def from_row(row: int) -> Iterator[np.ndarray]:
        windows = spans_holding(particles.counts, WINDOW_ROWS, HALO)
        starts = particles.positions.offsets
        return parallel_map(of_window, (own for own in windows if starts[own.start] >= row))

    found = store.stream("smoothed", int(particles.counts.sum()), from_row, "Smoothing the tracks")
    fitted, truth = (
        particles.with_values(mapped(found, partial(_member, name))) for name in ("fitted", "sharp")
    )
    parts = spans(found.shape[0], WINDOW_ROWS)
    return Velocities(fitted, particles, truth), {
        "smoothed": sum(int(found[part]["moved"].sum()) for part in parts),
        "position_noise": [motion.noise**0.5 * motion.speed * step for motion in motions],
        "strength": strength,
        "passband": min(passband(table, NOTED_LOSS) for table in smooth) / step,
    }


def _member(name: str, rows: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(rows[name])


def _sample(particles: Particles) -> Particles:
    """The whole of a small record, or segments of a large one that are longer than a filter."""
    wanted = SAMPLE_ROWS / particles.counts.mean()
    count = int(np.clip(wanted / (4 * REACH), 1, SAMPLE_SEGMENTS))
    runs = spread_runs(len(particles), count, max(int(np.ceil(wanted / count)), 2 * REACH))
    return particles.take(np.r_[tuple(runs)]).loaded()


def _best_strength(sample: Particles, steps: Steps, motions: list[Motion]) -> float | None:
    """None if plain differences predict held-out tracks as well."""
    measured, held = sample.values.rows[:], held_out_mask(sample)
    predictor = NeighbourPredictor.of(sample, held, ~held)

    def changed(strength: float, rows: np.ndarray, reach: int = 0) -> np.ndarray:
        values = measured.copy()
        values[rows] = _values(steps, _filters(motions, strength), measured, rows, reach)
        return values

    truth, used = changed(0, predictor.targets, SHARP_REACH), np.unique(predictor.neighbours)
    errors = {strength: predictor.error(changed(strength, used), truth) for strength in STRENGTHS}
    strength = min(errors, key=errors.__getitem__)
    return strength if errors[strength] < predictor.error(measured, truth) else None


def _filters(motions: list[Motion], strength: float) -> list[np.ndarray]:
    return [motion.filters(strength) for motion in motions]


def _values(
    steps: Steps, filters: list[np.ndarray], measured: np.ndarray, rows: np.ndarray, reach: int = 0
) -> np.ndarray:
    """Of `rows`: filtered if they have a step, and `reach` of them each way; or else measured."""
    before, after, values = steps.before[rows], steps.after[rows], measured[rows]
    usable = (before + after > 0) & (np.minimum(before, after) >= reach)
    values[usable] = steps.velocities(filters, rows[usable])
    return values
