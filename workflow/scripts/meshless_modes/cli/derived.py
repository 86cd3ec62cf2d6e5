"""The options that choose derived results."""

from pathlib import Path
from typing import Any

import click

from meshless_modes.cli.decompositions import numbers
from meshless_modes.cli.groups import detail, flag_of, option
from meshless_modes.fitting.methods import CHOICES
from meshless_modes.fitting.options import Options
from meshless_modes.pipeline.decompositions import Chosen
from meshless_modes.pipeline.derived.table import KEYS, BadSetting, MissingSetting, chosen_results
from meshless_modes.pipeline.sweep.plan import Plan
from meshless_modes.support.errors import InputError

DERIVED_OPTIONS = (
    option(
        "--pressure",
        is_flag=True,
        help="Add it, and the force on each obstacle. Needs --viscosity.",
    ),
    detail("--density", metavar="NUMBER[UNIT]", help="Such as 998kg/m3.  [default: 1]"),
    detail("--gravity", metavar="X,Y[,Z][UNIT]", help="Such as 0,-9.81m/s2.  [default: none]"),
    detail(
        "--pressure-reference",
        metavar="X,Y[,Z]|surface",
        help="Where the pressure is zero.  [default: in the mean over the fluid]",
    ),
    option(
        "--phase-average",
        metavar="BY",
        help="By a frequency, a signal's CSV file, or two modes: pod, or such as pod:3,4.",
    ),
    detail("--phases", type=click.IntRange(3), metavar="N", help="Its phases.  [default: 16]"),
    option(
        "--compare",
        metavar="FOLDER",
        help="Project another run's results on these modes, and give the angles to its own.",
    ),
    option(
        "--extend",
        multiple=True,
        metavar="TO",
        help="Extended POD of a column, the pressure, a probe's CSV file or a field.h5.",
    ),
    option(
        "--azimuthal",
        metavar="AXIS",
        help="Modes for each wavenumber about x, y or z, or a cylinder: domain, or "
        "X0,Y0,Z0,X1,Y1,Z1,RADIUS.",
    ),
    detail("--wavenumbers", type=click.IntRange(0), metavar="M", help="The highest.  [default: 4]"),
    option(
        "--export",
        multiple=True,
        type=click.Choice(["netcdf", "paraview"]),
        help="Write every snapshot on a grid, with vorticity and Q.",
    ),
    detail("--export-modes", metavar="N,N-N", help="Write the sum of these POD modes instead."),
    detail(
        "--export-grid", type=click.IntRange(2), metavar="N", help="Points along the longest side."
    ),
    detail(
        "--stresses/--no-stresses",
        default=True,
        help="Draw and export the Reynolds stresses.  [default: stresses]",
    ),
)
SWEEP_OPTIONS = (
    option(
        "--sweep",
        callback=numbers,
        metavar="K,...",
        help="Fit again from one track in each K, to see how many particles are needed.",
    ),
    detail("--sweep-draws", type=click.IntRange(1), metavar="N", help="At each K.  [default: 2]"),
    detail(
        "--sweep-regression",
        multiple=True,
        type=click.Choice(sorted(CHOICES)),
        help="Another method to try at each K.",
    ),
)


def take_sweep(options: dict[str, Any]) -> Plan | None:
    """Remove the values of `SWEEP_OPTIONS` from `options`."""
    k, draws, methods = (options.pop(str(one.name)) for one in SWEEP_OPTIONS)
    if k is None:
        if draws or methods:
            raise click.UsageError(f"--sweep-{'draws' if draws else 'regression'} needs --sweep")
        return None
    try:
        return Plan(k, draws or 2, methods)
    except InputError as error:
        raise click.UsageError(f"--sweep: {error}") from None


def take_derived(options: dict[str, Any], fitting: Options, decompositions: Chosen) -> Chosen:
    """Remove the values of `DERIVED_OPTIONS` from `options`."""
    settings = {key: options.pop(key) for key in KEYS}
    try:
        return chosen_results(settings, fitting.viscosity, decompositions, Path())
    except MissingSetting as error:
        raise click.UsageError(f"{flag_of(error.key)} needs {flag_of(error.needed)}") from None
    except BadSetting as error:
        raise click.UsageError(f"{flag_of(error.key)}: {error}") from None
