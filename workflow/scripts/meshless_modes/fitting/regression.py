"""The steps of a regression: cleaning, learning from samples, and the field from its fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from meshless_modes.fitting.cleaning import Cleaned
from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.mean import centred, fit_mean, fluctuations
from meshless_modes.fitting.method import Method, TrainingData
from meshless_modes.fitting.methods import AUTO
from meshless_modes.fitting.occupancy.masking import MovingFluid
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.validation.choice import choose_method
from meshless_modes.fitting.validation.halves import halves_of, measure_halving
from meshless_modes.fitting.validation.holdout import relative_error
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.support.arrays import Rows
from meshless_modes.support.checkpoints import IN_MEMORY, Store
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.kinds import passing


@passing
@dataclass(eq=False)
class Regression(Stored):
    """All that has been learnt from samples of a record. `settings` go into the field's metadata.

    misfits: for each method that was tried, the norm of its errors at the held-out `targets`.
    halving: as `measure_halving` gives it, or empty if errors are not estimated.
    """

    kind = "regression"

    method: Method
    settings: dict[str, Any]
    misfits: dict[str, float]
    halving: dict[str, Any]
    targets: Particles | None = None
    moving_fluid: MovingFluid | None = None

    @classmethod
    def learn(cls, cleaned: Cleaned, options: Options) -> Self:
        velocities, automatic = cleaned.velocities, options.method == AUTO
        estimates = automatic if options.estimate_errors is None else options.estimate_errors
        with threadpool_limits(1):
            resolution = Resolution.of(velocities.measured, cleaned.domain)
            moving_fluid = MovingFluid.learn(velocities.fitted, resolution, options)
            mean = fit_mean(velocities.fitted, resolution) if options.subtract_mean else None
            data = TrainingData(velocities.fitted, velocities.sharp, resolution, mean, options.rbf)
            choice = choose_method(options.method, data, velocities.measured, estimates)
        name, method, fold, misfits = choice.name, choice.method, choice.fold, choice.misfits
        halving = {}
        if estimates and fold is not None:
            halving = measure_halving(velocities.fitted, method, fold, misfits[name])
        chosen = {"method": name, "automatic": automatic, "subtract_mean": options.subtract_mean}
        return cls(
            method,
            chosen
            | {"details": method.describe()}
            | method.settings
            | choice.notes
            | cleaned.settings,
            {
                name: float(np.square(one, dtype=float).sum() ** 0.5)
                for name, one in misfits.items()
            },
            halving,
            None if fold is None else fold.targets,
            moving_fluid,
        )

    def field(
        self,
        particles: Particles,
        coefficients: Rows,
        halves: Sequence[Rows],
        store: Store = IN_MEMORY,
    ) -> Field:
        """From the method's fits of all the `particles`, and of any halves of them."""
        method, settings = self.method, dict(self.settings)
        field = Field(particles.times, coefficients, method.space, method.mean, particles.metadata)
        field = centred(field) if settings["subtract_mean"] else field
        if halves:
            field.halves = halves_of(field, halves, self.halving)
        if self.moving_fluid is not None:
            field, settings["occupancy"] = self.moving_fluid.apply(field, particles, store)
        if self.targets is not None:
            values = fluctuations(self.targets, field.mean).values.rows[:]
            if field.mean is None:
                values = values - values.mean(axis=0)
            settings["held_out_errors"] = {
                name: relative_error(np.array(norm), values) for name, norm in self.misfits.items()
            }
        return replace(field, metadata=particles.metadata.after("regress", **settings))


def fit_chunk(particles: Particles, method: Method, snapshots: slice, store: Store) -> Rows:
    """The fits of some consecutive snapshots: (n, n_coefficients, n_components)."""
    wanted = np.arange(len(particles))[snapshots]
    return store.stream(
        "coefficients", len(wanted), lambda start: method.fits(particles, wanted[start:]), "Fitting"
    )
