"""`meshless-modes inspect`."""

from pathlib import Path
from typing import Any

import click

from meshless_modes.cli.data import DATA_OPTIONS, SOURCES, source_and_domain
from meshless_modes.cli.groups import GroupedCommand, option

OUT = option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for the report and a map of the seeding density.",
)


@click.command(cls=GroupedCommand, groups={"Files": (OUT, *DATA_OPTIONS)})
@SOURCES
def inspect(out: Path | None, overwrite: bool, **options: Any) -> None:
    """Report on the particles in SOURCE: a file, a folder or a glob."""
    from meshless_modes.pipeline import run  # as in `decompose`

    run.inspect(*source_and_domain(**options), out, overwrite, click.echo)
    if out is None:
        click.echo("Add --out FOLDER for a map of the seeding density.", err=True)
    else:
        click.echo(f"Wrote {out / 'data.txt'} and {out / 'seeding.png'}")
