"""The pooled regression: learn a prior from some stretches of the record, then fit them all."""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from meshless_modes.arrays import Rows
from meshless_modes.domains import Domain
from meshless_modes.machine import parallel_map, require_memory, thread_count
from meshless_modes.particles import Particles
from meshless_modes.pooled.events import one_off_events
from meshless_modes.pooled.lattice import STENCIL, Lattice
from meshless_modes.pooled.learning import Lesson, learn
from meshless_modes.pooled.posterior import Model, solve
from meshless_modes.pooled.stretches import Sampling, Stretch, Timeline
from meshless_modes.rbf import holdout
from meshless_modes.rbf.basis import RbfBasis
from meshless_modes.rbf.fit import RIDGE, fit_weights

FEWEST_SNAPSHOTS = 32
NOTHING_TO_GAIN = 0.02  # a held-out error that is not worth the cost of pooling
LEAST_GAIN = 0.03  # the share of the per-snapshot fit's held-out error that pooling must remove
FIRST_NODES_PER_PARTICLE = 0.75
MOST_LESSONS = 8
LESSON_ENTRIES = 64 * 10**6  # particles that teach, times the functions that each one touches
STEPS = 24


def fit_pooled(
    particles: Particles, domain: Domain, *, progress: bool = False
) -> tuple[RbfBasis, Rows, dict[str, Any]]:
    """A basis, its weights, (n_t, n_functions, n_components), and the settings that were chosen.

    `particles` hold fluctuations. Where pooling does not beat the paper's fit of each snapshot at
    held-out particles, the result is that fit, and the settings say why under "fallback".
    """
    basis = RbfBasis.place(domain, particles.counts[particles.counts > 0].mean())

    def fall_back(reason: str, **errors: float) -> tuple[RbfBasis, Rows, dict[str, Any]]:
        weights = fit_weights(particles, basis, progress=progress)
        return basis, weights, {"fallback": reason, "ridge": RIDGE, **errors}

    if np.count_nonzero(particles.counts) < FEWEST_SNAPSHOTS:
        return fall_back(f"fewer than {FEWEST_SNAPSHOTS} snapshots hold particles")
    kept, held = holdout.split(particles.select(holdout.scored_snapshots(particles)))
    misfits = holdout.misfits(held, basis, fit_weights(kept, basis)[:])
    alone = holdout.relative_error(misfits, held.values.rows[:])
    if alone < NOTHING_TO_GAIN:
        return fall_back("each snapshot is resolved on its own", snapshot_error=alone)

    with threadpool_limits(1):
        pool = _Pool(particles, domain)
        lattice, model, error = pool.learn(progress)
        errors = {"snapshot_error": alone, "pooled_error": error}
        if not error < (1 - LEAST_GAIN) * alone:
            return fall_back("pooling does not predict held-out particles better", **errors)
        basis, weights = pool.fit(lattice, model, progress)
    functions_per_particle = len(basis) / pool.n_particles
    return basis, weights, {"functions_per_particle": functions_per_particle, **errors}


class _Pool:
    """A record in stretches. Each component is scaled to about 1, so float32 suits any unit."""

    def __init__(self, particles: Particles, domain: Domain) -> None:
        self.particles, self.timeline = particles, Timeline.of(particles.times)
        self.n_particles = float(particles.counts[particles.counts > 0].mean())
        self.spacing = (domain.measure / self.n_particles) ** (1 / domain.dim)
        self.first = Lattice(domain, self.spacing / FIRST_NODES_PER_PARTICLE ** (1 / domain.dim))
        self.cores = [core for core in self.timeline.cores if particles.counts[core].any()]
        sample = particles.select(holdout.scored_snapshots(particles)).values.rows[:]
        rms = np.sqrt(np.square(sample, dtype=float).mean(axis=0))
        self.units = np.where(rms > 0, rms, rms.max())
        self.entries = self.n_particles * self.timeline.n_slots * STENCIL**domain.dim

    def read(self, core: slice) -> Stretch:
        stretch = self.timeline.stretch(self.particles, core, self.first)
        return replace(stretch, values=(stretch.values / self.units[:, None]).astype(np.float32))

    def require(self, lattice: Lattice, stretches: int, result_bytes: int) -> None:
        state = lattice.size * len(self.units) * self.timeline.n_slots
        require_memory(
            stretches * (16 * self.entries + 48 * state) + result_bytes,
            f"the pooled fit of {len(self.particles)} snapshots on {lattice.size} functions",
            'use method="snapshot", a smaller domain or fewer snapshots',
        )

    def learn(self, progress: bool) -> tuple[Lattice, Model, float]:
        """The best model, and its relative error at held-out particles."""
        count = int(np.clip(LESSON_ENTRIES // self.entries, 1, min(MOST_LESSONS, len(self.cores))))
        self.require(self.first, count, 0)
        cores = [run[len(run) // 2] for run in np.array_split(np.array(self.cores), count)]
        arounds = [self.timeline.around(core) for core in cores]
        teaching = np.unique(np.r_[tuple(arounds)])
        taught = self.particles.select(teaching)
        held, lots = holdout.held_out_mask(taught), holdout.track_lots(taught, seed=1)
        signs = np.where(lots < 0.5, -1, 1).astype(np.float32)
        lessons = []
        for core, around in zip(cores, arounds, strict=True):
            stretch = self.read(core)
            rows = taught.positions.offsets[np.searchsorted(teaching, around.start)] + stretch.order
            lessons.append(Lesson(stretch, held[rows], signs[rows]))
        values = np.hstack([lesson.stretch.values[:, lesson.held] for lesson in lessons])
        norm = float(np.linalg.norm(values * self.units[:, None]))
        rounds = learn(lessons, self.first, self.units)
        for best in tqdm(rounds, "Learning", unit=" rounds", disable=not progress):
            chosen = best.lattice, best.model, best.error / norm if norm else np.inf
        return chosen

    def fit(self, lattice: Lattice, model: Model, progress: bool) -> tuple[RbfBasis, np.ndarray]:
        """Every stretch's posterior mean, from all of its particles."""
        basis, nodes = lattice.basis()
        shape = (len(self.particles), len(basis), len(self.units))
        dtype = self.particles.values.rows.dtype
        self.require(lattice, min(thread_count(), len(self.cores)), prod(shape) * dtype.itemsize)

        def fit_core(core: slice) -> np.ndarray:
            stretch = self.read(core)
            sampling = Sampling(stretch, lattice)
            estimate = solve(model, sampling, stretch.values, STEPS)
            state = model.unshrink(estimate.state)
            state += one_off_events(sampling, estimate.residuals, self.spacing)
            return lattice.mix(state[..., stretch.core_slots])[:, nodes].T * self.units

        weights = np.zeros(shape, dtype)
        cores = tqdm(self.cores, "Fitting", unit=" stretches", disable=not progress)
        for core, part in zip(cores, parallel_map(fit_core, self.cores), strict=True):
            weights[core] = part
        return basis, weights
