"""The options of the regression."""

from typing import Any

import click

from meshless_modes.cli.data import positive
from meshless_modes.cli.groups import detail, flag_of, option
from meshless_modes.fitting.methods import AUTO, CHOICES, PAPER
from meshless_modes.fitting.options import Options
from meshless_modes.support.errors import InputError


def _ridge(_context: object, _option: object, text: str | None) -> float | str | None:
    if text is None or text == "auto":
        return text
    try:
        return positive(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a positive number nor auto") from None


def _viscosity(_context: object, _option: object, text: str | None) -> str | None:
    if text is not None:
        from meshless_modes.fitting.properties import viscosity_in  # the readers' units

        try:
            viscosity_in(text)
        except InputError as error:
            raise click.BadParameter(str(error)) from None
    return text


FIT_OPTIONS = (
    option(
        "--regression",
        type=click.Choice(sorted(CHOICES)),
        help="The method of the fit; snapshot is the paper's.  [default: auto, which tries them]",
    ),
    option(
        "--viscosity",
        callback=_viscosity,
        metavar="NUMBER[UNIT]",
        help="The kinematic one, such as 1e-6m2/s. With it, auto tries the equations of motion.",
    ),
    detail(
        "--ridge",
        callback=_ridge,
        metavar="NUMBER|auto",
        help="The smoothing of the paper's fit, or auto to choose it.  [default: 0.01]",
    ),
    detail(
        "--points-per-function",
        type=positive,
        metavar="N",
        help="Particles under each of the paper's functions.  [default: 40 in 2D, 150 in 3D]",
    ),
    detail("--keep-ghosts", is_flag=True, help="Let the fit drop no outliers."),
    detail("--no-smoothing", is_flag=True, help="Take plain differences along tracks."),
    detail(
        "--occupancy/--no-occupancy",
        default=True,
        help="Find where the fluid is in each snapshot, and decompose only that.  "
        "[default: occupancy]",
    ),
    detail(
        "--fill-voids",
        is_flag=True,
        help="Take empty regions for unseen fluid, and fill them from the rest of the record.",
    ),
    detail("--keep-mean", is_flag=True, help="Decompose the flow with its time mean."),
)


def take_fit_options(options: dict[str, Any]) -> Options:
    """Remove the values of `FIT_OPTIONS` from `options`."""
    keys = ("ridge", "points_per_function")
    given = {key: value for key in keys if (value := options.pop(key)) is not None}
    method = options.pop("regression") or (PAPER if given else AUTO)
    if given and method not in (PAPER, AUTO):
        flag = flag_of(next(iter(given)))
        raise click.UsageError(f"--regression {method} chooses its own settings: drop {flag}")
    return Options.of(
        **given,
        method=method,
        subtract_mean=not options.pop("keep_mean"),
        drop_ghosts=False if options.pop("keep_ghosts") else None,
        smooth_tracks=False if options.pop("no_smoothing") else None,
        estimate_errors=True,
        occupancy=options.pop("occupancy"),
        fill_voids=options.pop("fill_voids"),
        viscosity=options.pop("viscosity"),
    )
