"""`meshless-modes example`."""

from importlib import import_module
from pathlib import Path

import click

from meshless_modes.support.files import check_writable


@click.command()
@click.argument("path", type=click.Path(path_type=Path), default="example.csv")
@click.option(
    "--flow",
    type=click.Choice(["wake", "tank"]),
    default="wake",
    help="The wake of a cylinder, or a sloshing tank with a free surface.  [default: wake]",
)
def example(path: Path, flow: str) -> None:
    """Write a small synthetic data set to PATH (example.csv).

    It holds tracked particles in a flow with waves of known frequencies.
    """
    if path.exists():
        raise click.ClickException(f"{path} exists already: remove it, or give another name")
    check_writable(path.parent)
    module = import_module(f"meshless_modes.pipeline.examples.{flow}")
    module.write_example(path)
    click.echo(f"Wrote {path}. It is synthetic: {module.DESCRIPTION}")
