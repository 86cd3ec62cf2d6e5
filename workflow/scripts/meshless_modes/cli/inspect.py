"""`meshless-modes inspect`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from meshless_modes.cli.data import DATA_OPTIONS, Data, with_options
from meshless_modes.cli.folder import overwrite_option, staged


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for the report and a map of the seeding density.",
)
@overwrite_option
@with_options(*DATA_OPTIONS)
def inspect(out: Path | None, overwrite: bool, **options: Any) -> None:
    """Report on the particles in SOURCE: a file, a folder or a glob."""
    from meshless_modes.cli import analysis  # as in `decompose`

    data = Data(**options)
    if out is None:
        with TemporaryDirectory() as scratch:
            analysis.inspect(data, None, Path(scratch))
        click.echo("Add --out FOLDER for a map of the seeding density.", err=True)
        return
    with staged(out, analysis.files_of(data), overwrite) as (folder, store):
        analysis.inspect(data, folder, store)
    click.echo(f"Wrote {out / 'data.txt'} and {out / 'seeding.png'}")
