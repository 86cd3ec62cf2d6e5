"""The steps of a regression: cleaning, learning from samples, and the field from its fits."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from meshless_modes.fitting.cleaning import Cleaned
from meshless_modes.fitting.kriging.boundary_layer import mean_with_boundary_layers
from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.mean import centred, fit_mean, fluctuations
from meshless_modes.fitting.method import Method, TrainingData
from meshless_modes.fitting.methods import AUTO
from meshless_modes.fitting.occupancy.masking import MovingFluid
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.properties import viscosity_in
from meshless_modes.fitting.validation.choice import choose_method
from meshless_modes.fitting.validation.halves import halves_of, measure_halving, refitted_snapshots
from meshless_modes.fitting.validation.holdout import relative_error
from meshless_modes.fitting.validation.residuals import measure_residuals
from meshless_modes.fitting.validation.stresses import measure_missed_stresses
from meshless_modes.fitting.walls.conditions import WallConditions
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.quantities import value_scales
from meshless_modes.support.arrays import Rows
from meshless_modes.support.checkpoints import IN_MEMORY, Store
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.kinds import passing

NO_BETTER = 0.99  # a held-out error, over that of the mean alone


@passing
@dataclass(eq=False)
class Regression(Stored):
    """All that has been learnt from samples of a record. `settings` go into the field's metadata.

    misfits: for each method that was tried, the norm of its errors at the held-out `targets`.
    halving: as `measure_halving` gives it, or empty if errors are not estimated.
    outliers: the particles that cleaning took out of the snapshots that are refitted, if any.
    """

    kind = "regression"

    method: Method
    settings: dict[str, Any]
    misfits: dict[str, float]
    halving: dict[str, Any]
    targets: Particles | None = None
    moving_fluid: MovingFluid | None = None
    outliers: Particles | None = None
    measures_stresses: bool = False

    @classmethod
    def learn(cls, cleaned: Cleaned, options: Options) -> Self:
        velocities, automatic = cleaned.velocities, options.method == AUTO
        estimates = automatic if options.estimate_errors is None else options.estimate_errors
        viscosity = None
        if options.viscosity is not None:
            viscosity = viscosity_in(options.viscosity, velocities.measured.metadata)
        with threadpool_limits(1):
            resolution = Resolution.of(velocities.measured, cleaned.domain)
            moving_fluid = MovingFluid.learn(velocities.fitted, resolution, options)
            walls = WallConditions(cleaned.domain, {})
            if options.is_on(None):
                walls = WallConditions.learn(velocities.sharp, resolution)
            mean = fit_mean(velocities.fitted, resolution) if options.subtract_mean else None
            data = TrainingData(
                velocities.fitted,
                velocities.sharp,
                resolution,
                mean,
                options.rbf,
                walls,
                viscosity,
            )
            data = replace(data, mean=(mean := mean_with_boundary_layers(data)))
            choice = choose_method(options.method, data, velocities.measured, estimates)
        name, method, fold, misfits = choice.name, choice.method, choice.fold, choice.misfits
        halving, outliers, scales = {}, None, value_scales(velocities.fitted.metadata)
        if estimates and fold is not None:
            halving = measure_halving(velocities.fitted, mean, method, fold, misfits[name])
            if cleaned.outliers is not None:
                outliers = cleaned.outliers.take(refitted_snapshots(velocities.fitted))
        chosen = {"method": name, "automatic": automatic, "subtract_mean": options.subtract_mean}
        return cls(
            method,
            chosen
            | {"details": method.describe() + walls.describe()}
            | walls.settings
            | method.settings
            | choice.notes
            | cleaned.settings,
            {
                name: float(np.square(one / scales, dtype=float).sum() ** 0.5)
                for name, one in misfits.items()
            },
            halving,
            None if fold is None else fold.targets,
            moving_fluid,
            outliers,
            options.measures_stresses,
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
        if settings["subtract_mean"]:
            field = centred(field)
        if halves:
            field.halves = halves_of(field, halves, self._with_residuals(field, particles))
        if self.moving_fluid is not None:
            field, settings["occupancy"] = self.moving_fluid.apply(field, particles, store)
        if self.measures_stresses:
            field.missed_stresses = measure_missed_stresses(field, particles)
        if self.targets is not None:
            settings["held_out_errors"] = self._held_out_errors(field, self.targets)
            _warn_if_no_better(settings["held_out_errors"][settings["method"]])
        return replace(field, metadata=particles.metadata.after("regress", **settings))

    def _with_residuals(self, field: Field, particles: Particles) -> dict[str, Any]:
        refitted = particles.take(refitted_snapshots(particles))
        sizes = self.halving["misfit_sizes"]
        return self.halving | measure_residuals(field, refitted, self.outliers, sizes)

    def _held_out_errors(self, field: Field, targets: Particles) -> dict[str, float]:
        """Each method's, over the rms fluctuation. Outliers count as they do for the modes."""
        values = fluctuations(targets, field.mean).values.rows[:] / value_scales(field.metadata)
        if field.mean is None:
            values = values - values.mean(axis=0)
        factor = 1.0
        if field.halves is not None and (added := field.halves.metadata["outlier_misfit"]):
            factor = (1 + added / self.halving["misfits"][0]) ** 0.5
        return {name: relative_error(factor * norm, values) for name, norm in self.misfits.items()}


def _warn_if_no_better(error: float) -> None:
    if error >= NO_BETTER:
        warnings.warn(
            "the fit predicts held-out particles no better than the mean does (its error is "
            f"{error:.2f} of the fluctuation): the values are mostly noise, or the particles are "
            "too sparse for the flow, so its modes may mean nothing",
            stacklevel=2,
        )


def fit_chunk(particles: Particles, method: Method, snapshots: slice, store: Store) -> Rows:
    """The fits of some consecutive snapshots: (n, n_coefficients, n_components)."""
    wanted = np.arange(len(particles))[snapshots]
    return store.stream(
        "coefficients", len(wanted), lambda start: method.fits(particles, wanted[start:]), "Fitting"
    )
