"""python -m meshless_modes.study.baselines check | accept <results/study> <baseline folder>"""

from pathlib import Path

import click

from meshless_modes.study.baselines import folders
from meshless_modes.support.errors import InputError
from meshless_modes.support.words import counted, verb

SHOWN_CHANGES = 8

run_argument = click.argument("run", type=click.Path(exists=True, file_okay=False, path_type=Path))
baseline_argument = click.argument("baseline", type=click.Path(file_okay=False, path_type=Path))


@click.group()
def main() -> None:
    """Figure regression: compare a study's results with accepted ones."""


@main.command()
@run_argument
@baseline_argument
@click.option("--subset", is_flag=True, help="RUN has only some of the baseline's cases and k.")
def check(run: Path, baseline: Path, subset: bool) -> None:
    """Compare RUN with BASELINE, and exit with status 1 if anything changed."""
    try:
        outcome = folders.check(run, baseline, subset=subset)
    except (InputError, OSError) as error:
        raise click.ClickException(str(error)) from None
    for name, changes in outcome.changes.items():
        click.echo(f"{name}:")
        for change in changes[:SHOWN_CHANGES]:
            click.echo(f"  {change}")
        if len(changes) > SHOWN_CHANGES:
            click.echo(f"  and {len(changes) - SHOWN_CHANGES} more")
        if name in outcome.images:
            click.echo(f"  see {outcome.images[name]}")
    if outcome.skipped:
        click.echo(f"Not compared, as the run has no part of them: {', '.join(outcome.skipped)}")
    if outcome.changes:
        count = len(outcome.changes)
        differ = verb(count, "figure or table differs", "figures or tables differ")
        raise click.ClickException(f"{count} {differ} from {baseline}")
    click.echo(f"{run} agrees with {baseline} in all {outcome.compared} quantities.")


@main.command()
@run_argument
@baseline_argument
def accept(run: Path, baseline: Path) -> None:
    """Make the figures, claims and errors of RUN the new BASELINE."""
    try:
        files = folders.accept(run, baseline)
    except (InputError, OSError) as error:
        raise click.ClickException(str(error)) from None
    size = sum(file.stat().st_size for file in files)
    click.echo(f"Wrote {counted(len(files), 'file')}, {size / 1e6:.1f} MB, to {baseline}.")


if __name__ == "__main__":
    main()
