"""Kriging as a method: each snapshot's patches, blended on one lattice."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from meshless_modes.fitting.kriging.covariance import Covariance
from meshless_modes.fitting.kriging.learning import Candidate, learn
from meshless_modes.fitting.kriging.neighbourhoods import NEAREST, Neighbourhoods
from meshless_modes.fitting.kriging.patches import Patches, place_centres
from meshless_modes.fitting.kriging.training import TrainingSample
from meshless_modes.fitting.kriging.walls import WallSampler
from meshless_modes.fitting.mean import fluctuations
from meshless_modes.fitting.method import Method, TrainingData
from meshless_modes.fitting.walls.conditions import WallConditions
from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.model.splines import SplineSpace
from meshless_modes.preparation.checks.quantities import value_scales
from meshless_modes.support.arrays import mapped, spans
from meshless_modes.support.errors import InputError
from meshless_modes.support.kinds import passing
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.simd import LANES

# Where the fit errs by this share of the values, float32 loses nothing and halves all that follows.
COARSE_ERROR = 3e-3


@passing
@dataclass(eq=False, kw_only=True)
class Kriging(Method):
    """Kriging on patches around `centres`, (n_patches, dim). The fit has the named `dtype`.

    A vector has one covariance and one lag. Of unlike quantities, each has its own.
    The `walls` are sampled for particles that are `spacing` apart.
    """

    kind = "kriging"

    lattice: SplineSpace
    centres: np.ndarray
    covariances: tuple[Covariance, ...]
    lags: tuple[int, ...]
    dtype: str
    walls: WallConditions | None = None
    spacing: float = 0.0

    @classmethod
    def objection(cls, data: TrainingData, rivals: Mapping[str, float]) -> str | None:
        if data.particles.dim not in NEAREST:
            return f"kriging takes at most 3 dimensions, not {data.particles.dim}"
        return None

    @classmethod
    def learn(cls, data: TrainingData, to_beat: float = np.inf) -> Self:
        if why := cls.objection(data, {}):
            raise InputError(why)
        particles, resolution = data.particles, data.resolution
        lattice = SplineSpace.on(resolution.kriging_lines, resolution.domain)
        n_groups = value_scales(particles.metadata).size
        chosen = [_learnt(data, group) for group in _groups(particles.n_components, n_groups)]
        each = [
            {**asdict(one.covariance), "lag": one.lag, "about_mean": bool(one.sample.mean)}
            for one in chosen
        ]
        mean, about_mean = None, [one["about_mean"] for one in each]
        if data.mean is not None and any(about_mean):
            mean = replace(data.mean, coefficients=data.mean.coefficients[:] * about_mean)
        is_coarse = all(one.relative_error > COARSE_ERROR for one in chosen)
        return cls(
            settings=each[0] if n_groups == 1 else {**each[0], "components": each},
            mean=mean,
            lattice=lattice,
            centres=place_centres(lattice, particles),
            covariances=tuple(one.covariance for one in chosen),
            lags=tuple(one.lag for one in chosen),
            dtype="float32" if is_coarse else particles.values.rows.dtype.name,
            walls=data.walls if n_groups == 1 else None,
            spacing=chosen[0].sample.spacing,
        )

    @property
    def space(self) -> SplineSpace:
        return self.lattice

    @property
    def reach(self) -> int:
        return max(self.lags)

    def describe(self) -> list[str]:
        details = [f"{self.lattice.metric.size} nodes"]
        if self.settings["solenoidal"] == 1 and not self.settings["trend"]:
            details.append("free of divergence")
        if len(self.covariances) > 1:
            details.append("each quantity by itself")
        if self.reach:
            return [*details, f"with the frames {self.reach} before and after"]
        return [*details, "each frame alone"]

    @cached_property
    def _patches(self) -> Patches:
        return Patches.over(self.lattice.nodes, self.centres)

    def _fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]:
        patches, sampler = self._patches, self._sampler(particles)
        targets = patches.offsets, patches.first_row

        def fit_one(snapshot: int) -> np.ndarray:
            fitted = self._predict(particles, snapshot, sampler, patches.centres, *targets)
            return patches.blended(fitted).astype(self.dtype)[None]

        return parallel_map(fit_one, snapshots.tolist())

    def predict_unseen(self, particles: Particles, marks: np.ndarray) -> np.ndarray:
        """The fit less `mean` at each marked particle, from the other tracks: (n, n_components)."""
        rest, sampler = fluctuations(particles, self.mean), self._sampler(particles)
        chosen = list(map(np.flatnonzero, Ragged(marks, particles.positions.offsets)))

        def in_snapshot(at: int) -> np.ndarray:
            centres, hidden = particles.positions[at][chosen[at]], chosen[at][:, None]
            targets = np.zeros((*centres.shape, LANES), np.float32), np.arange(len(centres) + 1)
            return self._predict(rest, at, sampler, centres, *targets, hidden)[..., 0]

        snapshots = [at for at, rows in enumerate(chosen) if len(rows)]
        return np.concatenate(list(parallel_map(in_snapshot, snapshots)))

    def _sampler(self, particles: Particles) -> WallSampler | None:
        if not self.walls:
            return None
        return WallSampler(self.walls, self.spacing, particles.n_components, self.mean)

    def _predict(
        self,
        particles: Particles,
        snapshot: int,
        sampler: WallSampler | None,
        centres: np.ndarray,
        targets: np.ndarray,
        first_row: np.ndarray,
        hidden: np.ndarray | None = None,
    ) -> np.ndarray:
        """`Neighbourhoods.predict` around these centres, for all the components."""
        groups, parts = _groups(particles.n_components, len(self.lags)), []
        for group, covariance, lag in zip(groups, self.covariances, self.lags, strict=True):
            around = Neighbourhoods.around(centres, particles, snapshot, lag, hidden)
            around = replace(around, values=around.values[:, group])
            around = around.with_walls(sampler, centres, particles.clocks[snapshot])
            parts.append(around.predict(covariance, targets, first_row))
        return np.hstack(parts)


def _groups(n_components: int, n_groups: int) -> list[slice]:
    return list(spans(n_components, n_components // n_groups))


def _learnt(data: TrainingData, group: slice) -> Candidate:
    """The best hyperparameters for some of the components."""

    def of_group(particles: Particles) -> Particles:
        return particles.with_values(mapped(particles.values.rows, lambda rows: rows[:, group]))

    particles, mean = of_group(data.particles), data.mean
    truth = particles if data.truth is data.particles else of_group(data.truth)
    walls = data.walls if particles.n_components == data.particles.n_components else None
    sample = partial(TrainingSample, particles, truth, data.resolution.domain, walls)
    if mean is None:
        return learn(sample(None), None)
    return learn(sample(None), sample(replace(mean, coefficients=mean.coefficients[:, :, group])))
