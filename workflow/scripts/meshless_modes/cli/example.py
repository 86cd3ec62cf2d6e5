"""`meshless-modes example`."""

from pathlib import Path

import click

from meshless_modes.support.files import check_writable


@click.command()
@click.argument("path", type=click.Path(path_type=Path), default="example.csv")
def example(path: Path) -> None:
    """Write a small synthetic data set to PATH (example.csv).

    It holds tracked particles in the wake of a cylinder, with waves of known frequencies.
    """
    from meshless_modes.cli.wake import FREQUENCIES, write_example

    if path.exists():
        raise click.ClickException(f"{path} exists already: remove it, or give another name")
    check_writable(path.parent)
    write_example(path)
    click.echo(f"Wrote {path}: synthetic, with waves at {FREQUENCIES[0]} and {FREQUENCIES[1]} Hz")
