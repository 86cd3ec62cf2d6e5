"""The pooled regression as a method, and when it is not worth having."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from meshless_modes.fitting.pooled.events import one_off_events
from meshless_modes.fitting.pooled.lattice import Lattice
from meshless_modes.fitting.pooled.pool import Pool, require_stretches
from meshless_modes.fitting.pooled.posterior import Model, solve
from meshless_modes.fitting.pooled.windows import MARGIN, Sampling, Timeline
from meshless_modes.fitting.rbf.method import RbfMethod
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.support.machine import parallel_map, thread_count

STEPS = 24
FEWEST_SNAPSHOTS = 32
# Below this held-out error, pooling costs many times more and leaves K as it is.
RESOLVED_ERROR = 0.1
LEAST_GAIN = 0.05  # the share of the held-out error that pooling must remove


@dataclass(eq=False, kw_only=True)
class PooledFit(RbfMethod):
    """spacings: of the particles, of the first lattice and of the model's.

    units: (n_components,), the size of the values. pattern: that of the record's `Timeline`.
    """

    kind = "pooled_fit"

    model: Model
    spacings: tuple[float, float, float]
    units: np.ndarray
    pattern: tuple[float, int, int]

    @classmethod
    def learn(cls, pool: Pool, mean: Field | None, quadrature: str, rival: float = np.inf) -> Self:
        """`pool` holds the particles less `mean`. Learning stops once it cannot reach `rival`."""
        lattice, model, error = pool.learn(rival)
        basis, _ = lattice.basis()
        return cls(
            settings={
                "quadrature": quadrature,
                "functions_per_particle": len(basis) / pool.n_particles,
                "pooled_error": error,
            },
            mean=mean,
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

    def seams(self, particles: Particles) -> np.ndarray:
        cores = Timeline.of(particles.times, self.pattern).cores
        return np.array([0, *(core.stop for core in cores)])

    def _fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]:
        first, lattice = (Lattice(self.basis.domain, spacing) for spacing in self.spacings[1:])
        (_, nodes), dtype = lattice.basis(), particles.values.rows.dtype
        timeline = Timeline.of(particles.times, self.pattern)
        wanted = np.isin(range(len(particles)), snapshots)
        cores = [core for core in timeline.cores if wanted[core].any()]
        require_stretches(particles, lattice, timeline.n_slots, min(thread_count(), len(cores)))

        def fit_core(core: slice) -> np.ndarray:
            if not particles.counts[core].any():
                return np.zeros((wanted[core].sum(), len(nodes), len(self.units)), dtype)
            stretch = timeline.stretch(particles, core, first, self.units)
            sampling = Sampling(stretch, lattice)
            estimate = solve(self.model, sampling, stretch.values, STEPS)
            state = self.model.unshrink(estimate.state)
            state += one_off_events(sampling, estimate.residuals, self.spacings[0])
            weights = lattice.mix(state[..., stretch.core_slots[wanted[core]]])[:, nodes]
            return (weights.T * self.units).astype(dtype)

        return parallel_map(fit_core, cores)
