"""The pooled regression as a method, and when it is not worth having."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from meshless_modes.fitting.method import TrainingData
from meshless_modes.fitting.methods import PAPER
from meshless_modes.fitting.options import RbfOptions
from meshless_modes.fitting.pooled.events import one_off_events
from meshless_modes.fitting.pooled.lattice import Lattice
from meshless_modes.fitting.pooled.pool import Pool, is_affordable, require_windows
from meshless_modes.fitting.pooled.posterior import Model, solve
from meshless_modes.fitting.pooled.windows import MARGIN, Sampling, Timeline
from meshless_modes.fitting.rbf.method import RbfMethod, SnapshotFit
from meshless_modes.model.particles import Particles
from meshless_modes.support.kinds import passing
from meshless_modes.support.machine import parallel_map, thread_count

STEPS = 24
FEWEST_SNAPSHOTS = 32
# Below this held-out error, pooling costs many times more and leaves K as it is.
RESOLVED_ERROR = 0.1
LEAST_GAIN = 0.05  # the share of the held-out error that pooling must remove
TOO_SHORT = f"fewer than {FEWEST_SNAPSHOTS} snapshots hold particles"
RESOLVED = "each snapshot is resolved on its own"
NO_GAIN = "pooling does not predict held-out particles better"


@passing
@dataclass(eq=False, kw_only=True)
class PooledFit(RbfMethod):
    """The posterior mean under a prior that is learnt from all snapshots.

    spacings: of the particles, of the first lattice and of the model's.
    units: (n_components,), the size of the values. pattern: that of the record's `Timeline`.
    """

    kind = "pooled_fit"
    is_costly = True

    model: Model
    spacings: tuple[float, float, float]
    units: np.ndarray
    pattern: tuple[float, int, int]

    @classmethod
    def objection(cls, data: TrainingData, rivals: Mapping[str, float]) -> str | None:
        if len(data.particles) < FEWEST_SNAPSHOTS:
            return TOO_SHORT
        if not is_affordable(data.particles):
            return "the snapshots are too large to try it quickly"
        if rivals.get(PAPER, np.inf) < RESOLVED_ERROR:
            return RESOLVED
        return None

    @classmethod
    def validation_snapshots(cls, data: TrainingData) -> np.ndarray:
        return Pool(data.fluctuations, data.resolution.domain).snapshots

    @classmethod
    def learn(cls, data: TrainingData, to_beat: float = np.inf) -> Self:
        return cls._from_pool(Pool(data.fluctuations, data.resolution.domain), data, to_beat)

    @classmethod
    def learn_by_request(cls, data: TrainingData) -> RbfMethod:
        """Where pooling does not beat the paper's fit, that fit, with why under "fallback"."""
        options = RbfOptions(quadrature=data.rbf.quadrature)
        plain = SnapshotFit.learn_by_request(replace(data, rbf=options))
        if len(data.particles) < FEWEST_SNAPSHOTS:
            return _noted(plain, fallback=TOO_SHORT)
        pool = Pool(data.fluctuations, data.resolution.domain)
        plain_error = pool.snapshot_error(plain.basis)
        if plain_error < RESOLVED_ERROR:
            return _noted(plain, fallback=RESOLVED, snapshot_error=plain_error)
        pooled = cls._from_pool(pool, data, np.inf)
        errors = {"snapshot_error": plain_error, "pooled_error": pooled.settings["pooled_error"]}
        if errors["pooled_error"] < (1 - LEAST_GAIN) * plain_error:
            return _noted(pooled, **errors)
        return _noted(plain, fallback=NO_GAIN, **errors)

    @classmethod
    def _from_pool(cls, pool: Pool, data: TrainingData, to_beat: float) -> Self:
        lattice, model, error = pool.learn(to_beat)
        basis, _ = lattice.basis()
        return cls(
            settings={
                "quadrature": data.rbf.quadrature,
                "functions_per_particle": len(basis) / pool.n_particles,
                "pooled_error": error,
            },
            mean=data.mean,
            basis=basis,
            model=model,
            spacings=(pool.spacing, pool.first.spacing, lattice.spacing),
            units=pool.units,
            pattern=pool.timeline.pattern,
        )

    @property
    def reach(self) -> int:
        return MARGIN

    @property
    def n_learnt(self) -> int:
        return len(self.basis)

    def chunk_boundaries(self, particles: Particles) -> np.ndarray:
        cores = Timeline.of(particles.times, self.pattern).cores
        return np.array([0, *(core.stop for core in cores)])

    def _fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]:
        first, lattice = (Lattice(self.basis.domain, spacing) for spacing in self.spacings[1:])
        (_, nodes), dtype = lattice.basis(), particles.values.rows.dtype
        timeline = Timeline.of(particles.times, self.pattern)
        wanted = np.isin(range(len(particles)), snapshots)
        cores = [core for core in timeline.cores if wanted[core].any()]
        require_windows(particles, lattice, timeline.n_slots, min(thread_count(), len(cores)))

        def fit_core(core: slice) -> np.ndarray:
            if not particles.counts[core].any():
                return np.zeros((wanted[core].sum(), len(nodes), len(self.units)), dtype)
            window = timeline.window(particles, core, first, self.units)
            sampling = Sampling(window, lattice)
            estimate = solve(self.model, sampling, window.values, STEPS)
            state = self.model.unshrink(estimate.state)
            state += one_off_events(sampling, estimate.residuals, self.spacings[0])
            weights = lattice.mix(state[..., window.core_slots[wanted[core]]])[:, nodes]
            return (weights.T * self.units).astype(dtype)

        return parallel_map(fit_core, cores)


def _noted(method: RbfMethod, **notes: Any) -> RbfMethod:
    return replace(method, settings=method.settings | notes)
