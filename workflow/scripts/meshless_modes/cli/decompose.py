"""`meshless-modes decompose`."""

from pathlib import Path
from typing import Any

import click

from meshless_modes.cli.data import DATA_OPTIONS, SOURCES, source_and_domain
from meshless_modes.cli.decompositions import DECOMPOSITION_OPTIONS, take_decompositions
from meshless_modes.cli.fitting import FIT_OPTIONS, take_fit_options
from meshless_modes.cli.groups import GroupedCommand, option

OUT = option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder for the results.",
)
ANIMATE = option(
    "--animate", type=click.IntRange(1), metavar="N", help="Write a GIF of the N-th mode drawn."
)
GROUPS = {
    "Files": (OUT, *DATA_OPTIONS),
    "The fit": FIT_OPTIONS,
    "Modes": (*DECOMPOSITION_OPTIONS, ANIMATE),
}


@click.command(cls=GroupedCommand, groups=GROUPS)
@SOURCES
def decompose(out: Path, overwrite: bool, animate: int | None, **options: Any) -> None:
    """Find the modes of the particles in SOURCE: a file, a folder or a glob.

    POD always runs. Flags add the other decompositions.
    """
    fitting, chosen = take_fit_options(options), take_decompositions(options)
    if animate and animate > (chosen["pod"]["n_modes"] or animate):
        raise click.UsageError(f"--animate {animate} needs --modes {animate} or more")

    # Here, so that --help and mistakes in the options do not wait for Numba and Matplotlib.
    from meshless_modes.pipeline import run

    source, domain = source_and_domain(**options)
    run.decompose(source, domain, fitting, chosen, animate, out, overwrite, click.echo)
    click.echo(f"Wrote the results to {out}. Start with {out / 'index.html'}")
