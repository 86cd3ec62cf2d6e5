"""The stretches of a record that teach the pooled regression its prior."""

from collections import deque

import numpy as np

from meshless_modes.fitting.pooled.lattice import STENCIL, Lattice
from meshless_modes.fitting.pooled.learning import STATES_AT_ONCE, Lesson, learn
from meshless_modes.fitting.pooled.posterior import Model
from meshless_modes.fitting.pooled.windows import Timeline
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.ridge import held_out_error
from meshless_modes.fitting.validation import holdout
from meshless_modes.model.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.support.machine import require_memory
from meshless_modes.support.progress import tracked

FIRST_NODES_PER_PARTICLE = 0.75
MOST_LESSONS = 8
LESSON_ENTRIES = 64 * 10**6  # particles that teach, times the functions that each one touches
USUAL_ROUNDS = 12


def is_affordable(particles: Particles) -> bool:
    """Whether one stretch is within what a pool sets aside for learning."""
    return _entries_in_a_stretch(particles) <= LESSON_ENTRIES


def _entries_in_a_stretch(particles: Particles) -> float:
    n_particles = particles.counts[particles.counts > 0].mean()
    return n_particles * Timeline.of(particles.times).n_slots * STENCIL**particles.dim


class Pool:
    """Both methods are judged at the same held-out particles, so one bad vector cannot decide."""

    def __init__(self, particles: Particles, domain: Domain) -> None:
        self._particles, self.timeline = particles, Timeline.of(particles.times)
        n_particles = particles.counts[particles.counts > 0].mean()
        self.n_particles = float(n_particles)
        self.spacing = float(domain.measure / n_particles) ** (1 / domain.dim)
        self.first = Lattice(domain, self.spacing / FIRST_NODES_PER_PARTICLE ** (1 / domain.dim))
        self._cores = [core for core in self.timeline.cores if particles.counts[core].any()]
        self._entries = _entries_in_a_stretch(particles)

        count = int(min(max(LESSON_ENTRIES // self._entries, 1), MOST_LESSONS, len(self._cores)))
        runs = np.array_split(np.arange(len(self._cores)), count)
        self._teaching = [self._cores[run[len(run) // 2]] for run in runs]
        self.snapshots = np.unique(np.r_[tuple(map(self.timeline.around, self._teaching))])
        self._taught = particles.select(self.snapshots)
        self._held = holdout.held_out_mask(self._taught)
        self._scored = holdout.spread_snapshots(self._taught.where(self._held))
        rms = np.sqrt(np.square(self._taught.values.rows[:], dtype=float).mean(axis=0))
        self.units = np.where(rms > 0, rms, rms.max())

    def snapshot_error(self, basis: RbfBasis) -> float:
        """The relative held-out error of the paper's fit."""
        kept, held = (
            self._taught.where(mask).select(self._scored) for mask in (~self._held, self._held)
        )
        return held_out_error(kept, held, basis)

    def learn(self, rival: float = np.inf) -> tuple[Lattice, Model, float]:
        """The best model on its lattice, and its relative held-out error.

        Learning stops early if that error has no prospect of reaching `rival`.
        """
        require_stretches(self._particles, self.first, self.timeline.n_slots, len(self._teaching))
        taught = self._taught
        signs = np.where(holdout.track_draws(taught, seed=1) < 0.5, -1, 1).astype(np.float32)
        scored = self._held & np.repeat(np.isin(range(len(taught)), self._scored), taught.counts)
        lessons, judged = [], []
        for core in self._teaching:
            stretch, start = (
                self.timeline.stretch(self._particles, core, self.first, self.units),
                self.timeline.around(core).start,
            )
            first = np.searchsorted(taught.times, self._particles.times[start])
            rows = taught.positions.offsets[first] + stretch.order
            lessons.append(Lesson(stretch, self._held[rows], signs[rows]))
            judged.append(scored[rows])
        unseen = np.hstack([lesson.stretch.values[:, lesson.held] for lesson in lessons])
        goal = rival * float(np.linalg.norm(unseen * self.units[:, None]) or 1)
        rounds = learn(lessons, self.first, self.units, goal)
        (best,) = deque(tracked(rounds, "Learning the pooled prior", USUAL_ROUNDS), maxlen=1)

        def at_judged(parts: list[np.ndarray]) -> np.ndarray:
            return np.hstack(parts)[:, np.concatenate(judged)].T * self.units

        misfits = at_judged([estimate.residuals for estimate in best.estimates])
        values = at_judged([lesson.stretch.values for lesson in lessons])
        return best.lattice, best.model, holdout.relative_error(misfits, values)


def require_stretches(particles: Particles, lattice: Lattice, n_slots: int, stretches: int) -> None:
    """Refuse to work on so many stretches at once, if they do not fit."""
    state = lattice.size * particles.n_components * n_slots
    require_memory(
        stretches * (16 * _entries_in_a_stretch(particles) + 4 * STATES_AT_ONCE * state),
        f"the pooled fit of {len(particles)} snapshots on {lattice.size} functions",
        'use method="snapshot", a smaller domain or fewer snapshots',
    )
