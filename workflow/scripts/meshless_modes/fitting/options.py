"""The options of a regression."""

from dataclasses import dataclass
from typing import Any, Self

from meshless_modes.fitting.rbf.method import RbfOptions

PAPER = RbfOptions()


@dataclass(frozen=True)
class Options:
    """As `regress` describes them."""

    method: str = "snapshot"
    subtract_mean: bool = True
    drop_ghosts: bool | None = None
    smooth_tracks: bool | None = None
    estimate_errors: bool | None = None
    rbf: RbfOptions = PAPER

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """From keyword arguments of `regress`."""
        rbf = RbfOptions(**{key: arguments.pop(key) for key in vars(PAPER) if key in arguments})
        return cls(**arguments, rbf=rbf)
