"""The options of the regression, the fit that they stand for, and how far to trust it."""

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any

import click

import meshless_modes as mm
from meshless_modes.cli.data import positive, shows_bars

if TYPE_CHECKING:
    from meshless_modes.model.domains import Domain
    from meshless_modes.model.field import Field
    from meshless_modes.model.particles import Particles

# A rule of thumb: up to each held-out error, what it means.
READINGS = {
    0.3: "the fit resolves the flow",
    0.7: "trust the leading modes; finer scales are lost, or the values are noisy",
    0.95: "most of the fluctuation is noise or too fine; doubt all but the strongest modes",
    inf: "the fit predicts next to nothing, so the modes may be noise",
}


def _ridge(_context: object, _option: object, text: str | None) -> float | str | None:
    if text is None or text == "auto":
        return text
    try:
        return positive(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a positive number nor auto") from None


FIT_OPTIONS = (
    click.option(
        "--regression",
        type=click.Choice(["snapshot", "pooled"]),
        default="snapshot",
        show_default=True,
        help="Fit each snapshot alone, or learn from all of them.",
    ),
    click.option(
        "--ridge",
        callback=_ridge,
        metavar="NUMBER|auto",
        help="The smoothing, or auto to choose it by held-out error.  [default: 0.01]",
    ),
    click.option(
        "--points-per-function",
        type=positive,
        metavar="N",
        help="Particles under each basis function.  [default: 40 in 2D, 150 in 3D]",
    ),
    click.option("--keep-mean", is_flag=True, help="Decompose the flow with its time mean."),
)


@dataclass
class Fitting:
    """`settings` holds the arguments of `regress` that were given."""

    settings: dict[str, Any]

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Fitting":
        """Remove the values of `FIT_OPTIONS` from `options`."""
        keys = ("ridge", "points_per_function")
        given = {key: value for key in keys if (value := options.pop(key)) is not None}
        method = options.pop("regression")
        if method == "pooled" and given:
            flag = next(iter(given)).replace("_", "-")
            raise click.UsageError(f"--regression pooled chooses its own settings: drop --{flag}")
        return cls({**given, "method": method, "subtract_mean": not options.pop("keep_mean")})

    def fit(self, particles: "Particles", domain: "Domain") -> "Field":
        return mm.regress(particles, domain, **self.settings, progress=shows_bars())

    def reading(self, error: float) -> str:
        """What a held-out error means, and what is left to try."""
        text = next(text for limit, text in READINGS.items() if not error > limit)
        if error <= min(READINGS) or self.settings["method"] == "pooled":
            return text
        ridge = "" if self.settings.get("ridge") == "auto" else "--ridge auto or "
        return f"{text}. Try {ridge}--regression pooled"
