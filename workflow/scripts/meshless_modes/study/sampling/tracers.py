"""Tracers that follow the flow, and are re-seeded so that they stay uniformly spread.

A planar slice of a flow is not free of divergence: tracers left alone pile up where it converges
and drain from where it diverges. In an experiment they do not, because there they leave and enter
the light sheet. We do the same. If a step maps a small area to J times that area, a tracer survives
it with probability min(1, J). Fresh uniform points are traced one step back, and are born if they
come from outside the domain, or else with probability 1 - 1/J. Survivors and births then add up to
the same density everywhere, and a flow free of divergence loses tracers only at its boundary.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.metadata import Metadata
from meshless_modes.readers.raw.units import factor, standard
from meshless_modes.study.sampling.interpolation import Interpolator
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import require_memory

# How far the fast tracers move in one substep of the midpoint rule, in mean grid spacings.
CELLS_PER_SUBSTEP = 2
# "Fast" leaves out the spurious vectors of PIV.
FAST_QUANTILE = 0.99
# Beyond this the snapshots are unrelated, or the units are not what they seem.
MOST_SUBSTEPS = 200


def advect(
    record: Field,
    domain: Domain,
    interpolate: Interpolator,
    count: int,
    chosen: range,
    generator: Callable[[int], np.random.Generator],
) -> tuple[np.ndarray, np.ndarray]:
    """Positions, float32 (n_chosen, count, dim), and track ids, (n_chosen, count).

    Tracers start at the record's first snapshot, whichever are chosen. `generator(i)` gives the
    random numbers of snapshot i.
    """
    dim = domain.dim
    if record.n_components < dim:
        raise InputError(
            f"tracers need a velocity of {dim} components, and the record has {record.n_components}"
        )
    require_memory(
        len(chosen) * count * (4 * dim + 8),
        f"tracing {count} particles through {len(chosen)} snapshots",
        "use a larger k, or fewer snapshots",
    )
    positions = np.empty((len(chosen), count, dim), np.float32)
    track_ids = np.empty((len(chosen), count), np.int64)
    mean = 0 if record.mean is None else record.mean.coefficients[0]
    scale = _speed_scale(record.metadata)
    spacing = (domain.measure / record.space.metric.size) ** (1 / dim)

    def velocity(at: int) -> np.ndarray:
        return scale * (record.coefficients[at] + mean)[:, :dim].astype(np.float64)

    tracers, ids = domain.random_points(count, generator(0)), np.arange(count)
    next_id, now = count, velocity(0)
    for at in range(max(chosen) + 1):
        if at > 0:
            before, now = now, velocity(at)
            duration = record.times[at] - record.times[at - 1]
            step = _Step(domain, interpolate, spacing, before * duration, now * duration)
            tracers, survivors = _renew(tracers, step, generator(at))
            born = count - len(survivors)
            ids = np.concatenate([ids[survivors], next_id + np.arange(born)])
            next_id += born
        if at in chosen:
            positions[chosen.index(at)], track_ids[chosen.index(at)] = tracers, ids
    return positions, track_ids


def _speed_scale(metadata: Metadata) -> float:
    """The factor that turns values into speeds.

    From the values' unit to lengths per time, as from m/s to mm/s. Unknown units must agree.
    """
    length, _, time = standard(metadata.value_unit).partition("/")
    lengths = factor(length, standard(metadata.length_unit)) or 1.0
    return lengths / (factor(time, standard(metadata.time_unit)) or 1.0)


@dataclass(frozen=True)
class _Step:
    """The flow over one time step.

    From one snapshot to the next. `start` and `end` are velocities, in lengths per step.
    """

    domain: Domain
    interpolate: Interpolator
    spacing: float
    start: np.ndarray
    end: np.ndarray

    def backwards(self) -> "_Step":
        return _Step(self.domain, self.interpolate, self.spacing, -self.end, -self.start)

    def carry(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the points go, and the chance that each stays: 0 if it leaves, else J."""
        dim = self.domain.dim
        lower, upper = self.domain.bounds
        # J comes from companions that start half a cell away along each axis.
        offsets = self.spacing / 2 * np.eye(dim + 1, dim, -1)
        moved = (points + offsets[:, None]).reshape(-1, dim)
        fast = np.quantile(np.linalg.norm(self.start + self.end, axis=1), FAST_QUANTILE) / 2
        substeps = max(1, int(np.ceil(fast / self.spacing / CELLS_PER_SUBSTEP)))
        if substeps > MOST_SUBSTEPS:
            raise InputError(
                f"tracers would cross {fast / self.spacing:.0f} cells between two snapshots: "
                "check that the values are velocities, in units of length over units of time"
            )

        def shift(places: np.ndarray, substep: float) -> np.ndarray:
            nodal = self.start + substep / substeps * (self.end - self.start)
            return self.interpolate(nodal, places.clip(lower, upper)) / substeps

        for substep in range(substeps):
            moved += shift(moved + shift(moved, substep) / 2, substep + 0.5)
        ends = moved.reshape(dim + 1, -1, dim)
        jacobian = (ends[1:] - ends[0]).transpose(1, 0, 2) / (self.spacing / 2)
        return ends[0], np.where(self.domain.contains(ends[0]), np.linalg.det(jacobian), 0)


def _renew(
    tracers: np.ndarray, step: _Step, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """As many tracers one step later, and the indices of the old ones that come first in them."""
    count = len(tracers)
    moved, stays = step.carry(tracers)
    survivors = np.flatnonzero(rng.random(count) < stays)
    fresh = step.domain.random_points(count, rng)
    born = fresh[rng.random(count) >= step.backwards().carry(fresh)[1]]
    # Births match deaths only on average. Adding or dropping at random keeps the density even.
    missing = max(0, count - len(survivors) - len(born))
    pool = np.concatenate([moved[survivors], born, step.domain.random_points(missing, rng)])
    kept = np.sort(rng.permutation(len(pool))[:count])
    return pool[kept], survivors[kept[kept < len(survivors)]]
