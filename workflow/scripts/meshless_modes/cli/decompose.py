"""`meshless-modes decompose`."""

from pathlib import Path
from typing import Any

import click

from meshless_modes.cli.data import DATA_OPTIONS, Data, with_options
from meshless_modes.cli.fitting import FIT_OPTIONS, take_fit_settings
from meshless_modes.cli.folder import overwrite_option, staged
from meshless_modes.cli.methods import METHOD_OPTIONS, Methods


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder for the results.",
)
@overwrite_option
@with_options(*DATA_OPTIONS, *FIT_OPTIONS, *METHOD_OPTIONS)
@click.option(
    "--animate", type=click.IntRange(1), metavar="N", help="Write a GIF of the N-th mode drawn."
)
def decompose(out: Path, overwrite: bool, animate: int | None, **options: Any) -> None:
    """Find the modes of the particles in SOURCE: a file, a folder or a glob.

    POD always runs. Flags add the other decompositions.
    """
    fitting, methods = take_fit_settings(options), Methods.take_from(options)
    if animate and methods.modes and animate > methods.modes:
        raise click.UsageError(f"--animate {animate} needs --modes {animate} or more")
    data = Data(**options)

    # Here, so that --help and mistakes in the options do not wait for Numba and Matplotlib.
    from meshless_modes.cli import analysis

    with staged(out, analysis.files_of(data), overwrite) as (folder, store):
        analysis.decompose(data, fitting, methods, folder, store, animate)
    click.echo(f"Wrote the results to {out}. Start with {out / 'index.html'}")
