"""Time each of ours beside its baseline, check that the answers agree, and rewrite the table."""

from importlib import import_module
from pathlib import Path

import click

from harness import DOCS, Comparison, cores, rewrite_table, table_head, table_row
from setting import describe_run, jet_option, read_jet

MODULES = ("regression", "tracks", "sampling", "decompositions", "pooled")
COLUMNS = ("Work", "Baseline", "Ours", "Theirs", "Speed-up", "Target", "Difference", "Note")


@click.command(help=__doc__)
@jet_option
@click.option(
    "--only",
    type=click.Choice(MODULES),
    multiple=True,
    help="Run this module alone, and leave the docs as they are.",
)
def main(source: Path | None, only: tuple[str, ...]) -> None:
    jet = read_jet(source)
    heading = [describe_run(jet), "", *table_head(COLUMNS)]
    click.echo("\n".join(heading))
    # Imported first, so that the limit on threads reaches every library that they load.
    modules, rows = [import_module(name) for name in only or MODULES], []
    with cores(1):
        for module in modules:
            for comparison in module.comparisons(jet):
                click.echo(table_row(cells(comparison)))
                rows.append(comparison)
    if wrong := [f"{row.work} against {row.baseline}" for row in rows if not row.agrees]:
        raise click.ClickException(f"the answers disagree: {'; '.join(wrong)}")
    if not only:
        rewrite_table(
            DOCS / "performance.md",
            [*heading, *(table_row(cells(row)) for row in rows)],
            "benchmarks",
        )


def cells(row: Comparison) -> list[str]:
    target, difference = "", ""
    if row.target is not None:
        target = f"{row.target:g}" + ("" if row.speedup >= row.target else ", **missed**")
    if row.difference is not None:
        difference = f"{row.difference:.0e}" + ("" if row.agrees else f", over {row.tolerance:g}")
    times = [duration(row.seconds), duration(row.baseline_seconds)]
    return [row.work, row.baseline, *times, figures(row.speedup), target, difference, row.note]


def duration(seconds: float) -> str:
    return f"{figures(seconds)} s" if seconds >= 1 else f"{figures(1e3 * seconds)} ms"


def figures(number: float) -> str:
    return f"{number:.3g}" if number < 100 else f"{number:.0f}"


if __name__ == "__main__":
    main()
