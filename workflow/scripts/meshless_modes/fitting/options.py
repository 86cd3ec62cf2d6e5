"""The options of a regression."""

from dataclasses import dataclass
from typing import Any, Self

from meshless_modes.fitting import methods
from meshless_modes.support.errors import InputError, check_choice, check_positive

# The paper's settings.
RIDGE = 0.01
POINTS_PER_CENTRE = 1.5
SOLVERS = ("auto", "cholesky", "cg", "lsmr")
QUADRATURES = ("gauss", "monte_carlo")


@dataclass(frozen=True)
class RbfOptions:
    """The settings of the paper's fit, as `regress` describes them."""

    ridge: float | str = RIDGE
    points_per_centre: float = POINTS_PER_CENTRE
    points_per_function: float | None = None
    solver: str = "auto"
    quadrature: str = "gauss"

    def __post_init__(self) -> None:
        check_choice("solver", self.solver, SOLVERS)
        check_choice("quadrature", self.quadrature, QUADRATURES)
        check_positive("points_per_centre", self.points_per_centre)
        if self.points_per_function is not None:
            check_positive("points_per_function", self.points_per_function)
        if not isinstance(self.ridge, str):
            check_positive("ridge", self.ridge)
        elif self.ridge != "auto":
            raise InputError(f'ridge must be a positive number or "auto", not {self.ridge!r}')


PAPER = RbfOptions()


@dataclass(frozen=True)
class Options:
    """The options of `regress`, which describes them. They are checked as they are made."""

    method: str = methods.PAPER
    subtract_mean: bool = True
    drop_ghosts: bool | None = None
    smooth_tracks: bool | None = None
    estimate_errors: bool | None = None
    rbf: RbfOptions = PAPER
    mend: bool | None = None
    occupancy: bool | None = None
    fill_voids: bool = False
    viscosity: float | str | None = None
    skip_stresses: bool = False  # for a study's jobs that only score a fit; `regress` never does

    def __post_init__(self) -> None:
        check_choice("method", self.method, methods.CHOICES)

    def is_on(self, step: bool | None) -> bool:
        """Whether a step that prepares the record runs. None leaves that to the method."""
        return self.method in ("kriging", "navier-stokes", "auto") if step is None else step

    @property
    def measures_stresses(self) -> bool:
        """Every fit does but the paper's plain one, which takes less time than the measuring."""
        is_plain = self.method == methods.PAPER and not self.estimate_errors
        return not (is_plain or self.skip_stresses)

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """From keyword arguments of `regress`."""
        rbf = RbfOptions(**{key: arguments.pop(key) for key in vars(PAPER) if key in arguments})
        return cls(**arguments, rbf=rbf)
