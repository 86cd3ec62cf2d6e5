"""Dropping ghosts and smoothing tracks, each only as far as held-out tracks gain by it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from meshless_modes.fitting.holdout import held_out_mask, spread_snapshots
from meshless_modes.fitting.probe import SEARCHED_PARTICLES, Probe
from meshless_modes.model.clock import usual_step
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.outliers import oddness
from meshless_modes.preparation.smoothing import Motion, Steps, passband
from meshless_modes.support.arrays import spans
from meshless_modes.support.machine import parallel_map

GHOST_THRESHOLDS = (12.0, 6.0, 3.0, 2.0)
# A stricter threshold must take this share off the squared error at particles that are no ghosts.
GHOST_GAIN = 0.04
# Neighbours average the noise too, which asks for less; a fit cannot follow fast eddies, for more.
STRENGTHS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
SHARP_REACH = 3  # nearer to the end of a track, that curve's slope is mostly noise
NOTED_LOSS = 0.05
ROWS_AT_ONCE = 2**15


def without_ghosts(particles: Particles) -> tuple[Particles, dict[str, Any]]:
    """The particles that pass the median test at the best threshold, if any pays; and a record."""
    sample = particles.select(spread_snapshots(particles, SEARCHED_PARTICLES / 2))
    odd, held, values = oddness(sample), held_out_mask(sample), sample.values.rows[:]
    # Every threshold is judged at the same particles, which include the mildly odd.
    judges = held & (odd <= GHOST_THRESHOLDS[2])

    def error(threshold: float) -> float:
        return Probe.of(sample, judges, ~held & (odd <= threshold)).error(values)

    chosen, least = np.inf, error(np.inf) if (odd > GHOST_THRESHOLDS[-1]).any() else 0
    for threshold in GHOST_THRESHOLDS:
        drops_more = ((odd > threshold) & (odd <= chosen)).any()
        if drops_more and (tried := error(threshold)) < (1 - GHOST_GAIN) * least:
            chosen, least = threshold, tried
    if chosen == np.inf:
        return particles, {"dropped": 0}
    keep = (odd if len(sample) == len(particles) else oddness(particles)) <= chosen
    return particles.where(keep), {"dropped": int((~keep).sum()), "threshold": chosen}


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


def smoothed(particles: Particles) -> tuple[Velocities, dict[str, Any]]:
    """Velocities from the best smoother, if they were differences; and a record."""
    read = particles.metadata.settings.get("read", {})
    unchanged = Velocities.of(particles), {"smoothed": 0}
    if not read.get("differenced") or particles.n_components != particles.dim or len(particles) < 3:
        return unchanged
    steps = Steps.of(particles)
    if (windows := steps.windows()) is None:
        return unchanged
    motions = [Motion.likeliest(windows[..., axis]) for axis in range(particles.dim)]
    measured, held = particles.values.rows[:], held_out_mask(particles)

    def values(strength: float, rows: np.ndarray) -> np.ndarray:
        filters, changed = [motion.filters(strength) for motion in motions], measured.copy()
        rows = rows[steps.before[rows] + steps.after[rows] > 0]
        parts = [rows[part] for part in spans(len(rows), ROWS_AT_ONCE)]
        for part, found in zip(
            parts, parallel_map(lambda part: steps.velocities(filters, part), parts), strict=True
        ):
            changed[part] = found
        return changed

    probe = Probe.of(particles, held, ~held)
    truth = values(0, np.flatnonzero(np.minimum(steps.before, steps.after) >= SHARP_REACH))
    probed = np.unique(probe.neighbours)
    errors = {strength: probe.error(values(strength, probed), truth) for strength in STRENGTHS}
    strength = min(errors, key=errors.__getitem__)
    if errors[strength] >= probe.error(measured, truth):
        return unchanged
    step = usual_step(particles.times)
    fitted = particles.with_values(values(strength, np.arange(len(measured))))
    return Velocities(fitted, particles, particles.with_values(truth)), {
        "smoothed": int(np.count_nonzero(steps.before + steps.after)),
        "position_noise": [motion.noise**0.5 * motion.speed * step for motion in motions],
        "strength": strength,
        "passband": min(passband(one.filters(strength), NOTED_LOSS) for one in motions) / step,
    }
