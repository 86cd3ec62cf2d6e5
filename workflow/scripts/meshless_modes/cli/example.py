"""`meshless-modes example`."""

from importlib import import_module
from pathlib import Path

import click

from meshless_modes.support.files import check_writable


@click.command()
@click.argument("path", type=click.Path(path_type=Path), default="example.csv")
@click.option(
    "--flow",
    type=click.Choice(["wake", "tank", "cylinder"]),
    default="wake",
    help="Two waves behind a cylinder, a sloshing tank with a free surface, or a simulated "
    "cylinder's wake with its true force.  [default: wake]",
)
def example(path: Path, flow: str) -> None:
    """Write a small synthetic data set to PATH (example.csv).

    It holds tracked particles in a flow whose modes or forces are known.
    """
    module = import_module(f"meshless_modes.pipeline.examples.{flow}")
    files = [path, module.force_file(path)] if flow == "cylinder" else [path]
    for file in files:
        if file.exists():
            raise click.ClickException(f"{file} exists already: remove it, or give another name")
    check_writable(path.parent)
    module.write_example(path)
    click.echo(f"Wrote {' and '.join(map(str, files))}. It is synthetic: {module.DESCRIPTION}")
