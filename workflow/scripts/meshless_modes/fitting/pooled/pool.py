"""A record as the pooled regression sees it: some stretches teach a prior, and all are fitted."""

from collections import deque
from dataclasses import replace
from math import prod

import numpy as np
from tqdm import tqdm

from meshless_modes.fitting import holdout
from meshless_modes.fitting.pooled.events import one_off_events
from meshless_modes.fitting.pooled.lattice import STENCIL, Lattice
from meshless_modes.fitting.pooled.learning import STATES_AT_ONCE, Lesson, learn
from meshless_modes.fitting.pooled.posterior import Model, solve
from meshless_modes.fitting.pooled.stretches import Sampling, Stretch, Timeline
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.ridge import held_out_error
from meshless_modes.model.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.support.machine import parallel_map, require_memory, thread_count

FIRST_NODES_PER_PARTICLE = 0.75
MOST_LESSONS = 8
LESSON_ENTRIES = 64 * 10**6  # particles that teach, times the functions that each one touches
STEPS = 24


def is_affordable(particles: Particles) -> bool:
    """Whether one stretch is within what a pool sets aside for learning."""
    return _entries_in_a_stretch(particles) <= LESSON_ENTRIES


def _entries_in_a_stretch(particles: Particles) -> float:
    n_particles = particles.counts[particles.counts > 0].mean()
    return n_particles * Timeline.of(particles.times).n_slots * STENCIL**particles.dim


class Pool:
    """Both methods are judged at the same held-out particles, so one bad vector cannot decide."""

    def __init__(self, particles: Particles, domain: Domain) -> None:
        self._particles, self._timeline = particles, Timeline.of(particles.times)
        n_particles = particles.counts[particles.counts > 0].mean()
        self.n_particles = float(n_particles)
        self._spacing = float(domain.measure / n_particles) ** (1 / domain.dim)
        self._first = Lattice(domain, self._spacing / FIRST_NODES_PER_PARTICLE ** (1 / domain.dim))
        self._cores = [core for core in self._timeline.cores if particles.counts[core].any()]
        self._entries = _entries_in_a_stretch(particles)

        count = int(min(max(LESSON_ENTRIES // self._entries, 1), MOST_LESSONS, len(self._cores)))
        runs = np.array_split(np.arange(len(self._cores)), count)
        self._teaching = [self._cores[run[len(run) // 2]] for run in runs]
        self.snapshots = np.unique(np.r_[tuple(map(self._timeline.around, self._teaching))])
        self._taught = particles.select(self.snapshots)
        self._held = holdout.held_out_mask(self._taught)
        self._scored = holdout.spread_snapshots(self._taught.where(self._held))
        # Each component is scaled to about 1, so that float32 suits values in any unit.
        rms = np.sqrt(np.square(self._taught.values.rows[:], dtype=float).mean(axis=0))
        self._units = np.where(rms > 0, rms, rms.max())

    def snapshot_error(self, basis: RbfBasis) -> float:
        """The relative held-out error of the paper's fit."""
        kept, held = (
            self._taught.where(mask).select(self._scored) for mask in (~self._held, self._held)
        )
        return held_out_error(kept, held, basis)

    def learn(self, progress: bool, rival: float = np.inf) -> tuple[Lattice, Model, float]:
        """The best model on its lattice, and its relative held-out error.

        Learning stops early if that error has no prospect of reaching `rival`.
        """
        self._require_memory(self._first, len(self._teaching))
        taught = self._taught
        signs = np.where(holdout.track_lots(taught, seed=1) < 0.5, -1, 1).astype(np.float32)
        scored = self._held & np.repeat(np.isin(range(len(taught)), self._scored), taught.counts)
        lessons, judged = [], []
        for core in self._teaching:
            stretch, start = (
                self._read(self._particles, self._timeline, core),
                self._timeline.around(core).start,
            )
            first = np.searchsorted(taught.times, self._particles.times[start])
            rows = taught.positions.offsets[first] + stretch.order
            lessons.append(Lesson(stretch, self._held[rows], signs[rows]))
            judged.append(scored[rows])
        unseen = np.hstack([lesson.stretch.values[:, lesson.held] for lesson in lessons])
        goal = rival * float(np.linalg.norm(unseen * self._units[:, None]) or 1)
        rounds = learn(lessons, self._first, self._units, goal)
        (best,) = deque(tqdm(rounds, "Learning", unit=" rounds", disable=not progress), maxlen=1)

        def at_judged(parts: list[np.ndarray]) -> np.ndarray:
            return np.hstack(parts)[:, np.concatenate(judged)].T * self._units

        misfits = at_judged([estimate.residuals for estimate in best.estimates])
        values = at_judged([lesson.stretch.values for lesson in lessons])
        return best.lattice, best.model, holdout.relative_error(misfits, values)

    def fit(
        self,
        lattice: Lattice,
        model: Model,
        particles: Particles,
        snapshots: np.ndarray,
        progress: bool,
    ) -> np.ndarray:
        """The weights on the lattice's basis of some snapshots, of the record or of part of it."""
        _, nodes = lattice.basis()
        shape, dtype = (len(snapshots), len(nodes), len(self._units)), particles.values.rows.dtype
        timeline = Timeline.of(particles.times, self._timeline)
        wanted = np.isin(range(len(particles)), snapshots)
        cores = [core for core in timeline.cores if particles.counts[core][wanted[core]].any()]
        self._require_memory(lattice, min(thread_count(), len(cores)), prod(shape) * dtype.itemsize)

        def fit_core(core: slice) -> np.ndarray:
            stretch = self._read(particles, timeline, core)
            sampling = Sampling(stretch, lattice)
            estimate = solve(model, sampling, stretch.values, STEPS)
            state = model.unshrink(estimate.state)
            state += one_off_events(sampling, estimate.residuals, self._spacing)
            return (
                lattice.mix(state[..., stretch.core_slots[wanted[core]]])[:, nodes].T * self._units
            )

        weights = np.zeros(shape, dtype)
        bar = tqdm(cores, "Fitting", unit=" stretches", disable=not progress)
        for core, part in zip(bar, parallel_map(fit_core, cores), strict=True):
            weights[slice(*np.searchsorted(snapshots, [core.start, core.stop]))] = part
        return weights

    def _read(self, particles: Particles, timeline: Timeline, core: slice) -> Stretch:
        stretch = timeline.stretch(particles, core, self._first)
        return replace(stretch, values=(stretch.values / self._units[:, None]).astype(np.float32))

    def _require_memory(self, lattice: Lattice, stretches: int, result_bytes: int = 0) -> None:
        state = lattice.size * len(self._units) * self._timeline.n_slots
        require_memory(
            stretches * (16 * self._entries + 4 * STATES_AT_ONCE * state) + result_bytes,
            f"the pooled fit of {len(self._particles)} snapshots on {lattice.size} functions",
            'use method="snapshot", a smaller domain or fewer snapshots',
        )
