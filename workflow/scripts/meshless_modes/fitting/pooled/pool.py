"""The windows of a record on which the pooled regression learns its prior."""

from collections import deque

import numpy as np

from meshless_modes.fitting.pooled.lattice import STENCIL, Lattice
from meshless_modes.fitting.pooled.learning import STATES_AT_ONCE, TrainingWindow, learn
from meshless_modes.fitting.pooled.posterior import Model
from meshless_modes.fitting.pooled.windows import Timeline
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.ridge import held_out_error
from meshless_modes.fitting.validation import holdout
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.support.machine import require_memory
from meshless_modes.support.progress import tracked

FIRST_NODES_PER_PARTICLE = 0.75
MOST_SAMPLES = 8
TRAINING_ENTRIES = 64 * 10**6  # training particles, times the functions that each one touches
USUAL_ROUNDS = 12


def is_affordable(particles: Particles) -> bool:
    """Whether one window is within what a pool sets aside for learning."""
    return _entries_in_a_window(particles) <= TRAINING_ENTRIES


def _entries_in_a_window(particles: Particles) -> float:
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
        self._entries = _entries_in_a_window(particles)

        count = int(min(max(TRAINING_ENTRIES // self._entries, 1), MOST_SAMPLES, len(self._cores)))
        runs = np.array_split(np.arange(len(self._cores)), count)
        self._training_cores = [self._cores[run[len(run) // 2]] for run in runs]
        self.snapshots = np.unique(np.r_[tuple(map(self.timeline.around, self._training_cores))])
        self._training = particles.select(self.snapshots)
        self._held = holdout.held_out_mask(self._training)
        self._scored = holdout.spread_snapshots(self._training.where(self._held))
        rms = np.sqrt(np.square(self._training.values.rows[:], dtype=float).mean(axis=0))
        self.units = np.where(rms > 0, rms, rms.max())

    def snapshot_error(self, basis: RbfBasis) -> float:
        """The relative held-out error of the paper's fit."""
        kept, held = (
            self._training.where(mask).select(self._scored) for mask in (~self._held, self._held)
        )
        return held_out_error(kept, held, basis)

    def learn(self, rival: float = np.inf) -> tuple[Lattice, Model, float]:
        """The best model on its lattice, and its relative held-out error.

        Learning stops early if that error has no prospect of reaching `rival`.
        """
        require_windows(
            self._particles, self.first, self.timeline.n_slots, len(self._training_cores)
        )
        training = self._training
        signs = np.where(holdout.track_draws(training, seed=1) < 0.5, -1, 1).astype(np.float32)
        scored = self._held & np.repeat(
            np.isin(range(len(training)), self._scored), training.counts
        )
        samples, judged = [], []
        for core in self._training_cores:
            window, start = (
                self.timeline.window(self._particles, core, self.first, self.units),
                self.timeline.around(core).start,
            )
            first = np.searchsorted(training.times, self._particles.times[start])
            rows = training.positions.offsets[first] + window.order
            samples.append(TrainingWindow(window, self._held[rows], signs[rows]))
            judged.append(scored[rows])
        unseen = np.hstack([sample.window.values[:, sample.held] for sample in samples])
        goal = rival * float(np.linalg.norm(unseen * self.units[:, None]) or 1)
        rounds = learn(samples, self.first, self.units, goal)
        (best,) = deque(tracked(rounds, "Learning the pooled prior", USUAL_ROUNDS), maxlen=1)

        def at_judged(parts: list[np.ndarray]) -> np.ndarray:
            return np.hstack(parts)[:, np.concatenate(judged)].T * self.units

        misfits = at_judged([estimate.residuals for estimate in best.estimates])
        values = at_judged([sample.window.values for sample in samples])
        return best.lattice, best.model, holdout.relative_error(misfits, values)


def require_windows(particles: Particles, lattice: Lattice, n_slots: int, windows: int) -> None:
    """Refuse to work on so many windows at once, if they do not fit."""
    state = lattice.size * particles.n_components * n_slots
    require_memory(
        windows * (16 * _entries_in_a_window(particles) + 4 * STATES_AT_ONCE * state),
        f"the pooled fit of {len(particles)} snapshots on {lattice.size} functions",
        'use method="snapshot", a smaller domain or fewer snapshots',
    )
