"""`meshless-modes decompose`."""

from pathlib import Path
from typing import Any

import click

from meshless_modes.cli.data import DATA_OPTIONS, SOURCES, source_and_domain
from meshless_modes.cli.decompositions import DECOMPOSITION_OPTIONS, take_decompositions
from meshless_modes.cli.derived import DERIVED_OPTIONS, SWEEP_OPTIONS, take_derived, take_sweep
from meshless_modes.cli.figures import FIGURE_OPTIONS
from meshless_modes.cli.fitting import FIT_OPTIONS, take_fit_options
from meshless_modes.cli.groups import GroupedCommand, option

OUT = option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder for the results.",
)
GROUPS = {
    "Files": (OUT, *DATA_OPTIONS),
    "The fit": FIT_OPTIONS,
    "Modes": DECOMPOSITION_OPTIONS,
    "Further results": (*DERIVED_OPTIONS, *SWEEP_OPTIONS),
    "Figures": FIGURE_OPTIONS,
}


@click.command(cls=GroupedCommand, groups=GROUPS)
@SOURCES
def decompose(out: Path, overwrite: bool, animate: int | None, **options: Any) -> None:
    """Find the modes of the particles in SOURCE: a file, a folder or a glob.

    The mean, the Reynolds stresses and POD always come. Flags add the rest.
    """
    fitting, chosen = take_fit_options(options), take_decompositions(options)
    derived = take_derived(options, fitting, chosen)
    sweep, weights = take_sweep(options), options.pop("weights")
    formats, width = options.pop("figures"), options.pop("figure_width")
    length, speed = options.pop("reference_length"), options.pop("reference_speed")
    if speed and not length:
        raise click.UsageError("--reference-speed needs --reference-length")
    if animate and animate > (chosen["pod"]["n_modes"] or animate):
        raise click.UsageError(f"--animate {animate} needs --modes {animate} or more")

    # Here, so that --help and mistakes in the options do not wait for Numba and Matplotlib.
    from meshless_modes.pipeline import run
    from meshless_modes.pipeline.scales import Scales

    source, domain = source_and_domain(**options)
    command = click.get_current_context().meta["command"]
    scales = Scales(weights, length, speed)
    request = run.Request(
        source, domain, fitting, scales, chosen, derived, sweep, animate, formats, width, command
    )
    run.decompose(request, out, overwrite, click.echo)
    click.echo(f"Wrote the results to {out}. Start with {out / 'index.html'}")
