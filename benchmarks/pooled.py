"""Measure the pooled regression against the paper's, and print the tables of docs/pooled.md."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import click

import meshless_modes as mm
from harness import Comparison, best_of, cores
from meshless_modes.cases.catalogue import load_record
from meshless_modes.sampling.scatter import scatter
from meshless_modes.study.scores import field_error, norms, relative_norms
from run import describe_run, read_jet, table_row

NOISE = 0.2
SMALL_AIRFOIL = 15000
SCALING_SNAPSHOTS = (500, 1000, 2000, 4000, 8000)
SCALING_K = 64


class Trial(NamedTuple):
    case: str
    k: float
    snapshots: int
    noise: float = 0.0
    sampling: str = "random"
    points: int | None = None


# Dense trials use the start of the record only, which keeps the whole run to about ten minutes.
TRIALS = (
    Trial("jet", 16, 2000),
    Trial("airfoil", 32, 256),
    Trial("jet", 16, 2000, sampling="advected"),
    Trial("jet", 32, 2000),
    Trial("jet", 8, 500),
    Trial("jet", 4, 500),
    Trial("jet", 2, 250),
    Trial("jet", 1, 250),
    Trial("jet", 32, 500, NOISE),
    Trial("jet", 16, 500, NOISE),
    Trial("jet", 4, 250, NOISE),
    Trial("jet", 1, 100, NOISE),
    *(
        Trial("airfoil", k, snapshots, noise, sampling, SMALL_AIRFOIL)
        for k, snapshots, noise, sampling in (
            (32, 256, 0, "random"),
            (32, 256, 0, "advected"),
            (32, 256, NOISE, "random"),
            (8, 100, 0, "random"),
            (8, 100, NOISE, "random"),
            (2, 48, 0, "random"),
            (2, 48, NOISE, "random"),
        )
    ),
)
HEADS = ("Case", "k", "Sampling", "Noise", "Snapshots", "Particles")
MEASURES = ("Field error", "K, Frobenius", "K, spectral", "CPU seconds")


def first(record: mm.Field, count: int) -> mm.Field:
    return replace(record, times=record.times[:count], coefficients=record.coefficients[:count])


def regress(particles: mm.Particles, record: mm.Field, method: str) -> tuple[mm.Field, float]:
    """The fit, and its CPU time in seconds."""
    start = time.process_time()
    field = mm.regress(particles, record.space.domain, method=method, subtract_mean=False)
    return field, time.process_time() - start


def measure(trial: Trial, record: mm.Field) -> list[str]:
    """A row of the table. Each measure reads "the paper's / pooled"."""
    particles = scatter(record, trial.k, noise=trial.noise, sampling=trial.sampling)
    particles, reference = particles.select(slice(None)), record.correlation()
    columns = []
    for method in ("snapshot", "pooled"):
        field, seconds = regress(particles, record, method)
        errors = relative_norms(field.correlation(), reference, norms(reference))
        figures = (field_error(field, record), errors["frobenius"], errors["spectral"])
        columns.append([*(f"{figure:.4f}" for figure in figures), f"{seconds:.1f}"])
    case = trial.case + (", synthetic" if record.metadata.synthetic else "")
    case += " (falls back)" if "fallback" in field.metadata.settings["regress"] else ""
    sizes = (trial.k, trial.sampling, trial.noise or 0, len(record), particles.counts[0])
    return [case, *map(str, sizes), *map(" / ".join, zip(*columns, strict=True))]


def scaling(jet: mm.Field) -> Iterator[list[str]]:
    """CPU time against length. A longer record is the jet again and again, sampled afresh."""
    draws = range(-(-max(SCALING_SNAPSHOTS) // len(jet)))
    parts = [scatter(jet, SCALING_K, draw=draw) for draw in draws]
    positions = [snapshot for part in parts for snapshot in part.select(slice(None)).positions]
    values = [snapshot for part in parts for snapshot in part.select(slice(None)).values]
    for count in SCALING_SNAPSHOTS:
        particles = mm.Particles(range(count), positions[:count], values[:count])
        seconds = regress(particles, jet, "pooled")[1]
        yield [str(count), f"{seconds:.1f}", f"{1e3 * seconds / count:.1f}"]


def comparisons(jet: mm.Field) -> Iterator[Comparison]:
    """The row of `make bench`: what pooling costs, and what it buys."""
    particles = scatter(jet, 16).select(slice(None))
    seconds, (ours, _) = best_of(lambda: regress(particles, jet, "pooled"), 1)
    baseline, (theirs, _) = best_of(lambda: regress(particles, jet, "snapshot"), 1)
    note = f"field error {field_error(ours, jet):.3f} against {field_error(theirs, jet):.3f}"
    work = "Pooled regression, jet k = 16"
    yield Comparison(work, "our fit of each snapshot", seconds, baseline, note=note)


@click.command(help=__doc__)
@click.option(
    "--jet",
    "source",
    type=click.Path(exists=True, path_type=Path),
    help="The real jet: its zip, its folder or a saved record. Without it, the synthetic jet.",
)
def main(source: Path | None) -> None:
    @cache
    def airfoil(points: int | None) -> mm.Field:
        return first(load_record("synthetic_airfoil", snapshots=256, points=points), 256)

    def heading(*columns: str) -> str:
        return f"\n{table_row(columns)}\n{table_row(['---'] * len(columns))}"

    jet = read_jet(source)
    click.echo(describe_run(jet))
    with cores(1):
        click.echo(heading(*HEADS, *MEASURES))
        for trial in TRIALS:
            record = jet if trial.case == "jet" else airfoil(trial.points)
            click.echo(table_row(measure(trial, first(record, trial.snapshots))))
        click.echo(heading("Snapshots", "CPU seconds", "ms per snapshot"))
        for row in scaling(jet):
            click.echo(table_row(row))


if __name__ == "__main__":
    main()
