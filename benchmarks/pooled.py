"""Measure the pooled regression against the paper's, and rewrite the tables of docs/pooled.md."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

import meshless_modes as mm
from harness import DOCS, Comparison, cores, rewrite_table, table_head, table_row, timed
from meshless_modes.study.cases.catalogue import load_record
from meshless_modes.study.sampling.scatter import scatter
from meshless_modes.study.scores import field_error, norms, relative_norms
from setting import describe_run, jet_option, read_jet

NOISES = (0, 0.2)
SMALL_AIRFOIL = 15000
SCALING_SNAPSHOTS = (500, 1000, 2000, 4000, 8000)
SCALING_K = 64
# By k. Dense cases use only the start of the record, which keeps the run short.
JET_SNAPSHOTS = {32: 2000, 16: 2000, 8: 500, 4: 250, 2: 250, 1: 125}
AIRFOIL_SNAPSHOTS = {32: 256, 16: 128, 8: 100, 4: 64, 2: 48}


class Case(NamedTuple):
    case: str
    k: float
    snapshots: int
    noise: float = 0
    sampling: str = "random"
    points: int | None = None


CASES = (
    *(Case("jet", *size, noise) for size in JET_SNAPSHOTS.items() for noise in NOISES),
    Case("jet", 16, 2000, sampling="advected"),
    Case("airfoil", 32, 256),
    *(
        Case("airfoil", *size, noise, points=SMALL_AIRFOIL)
        for size in AIRFOIL_SNAPSHOTS.items()
        for noise in NOISES
    ),
    Case("airfoil", 32, 256, sampling="advected", points=SMALL_AIRFOIL),
)
CONDITIONS = ("Case", "k", "Sampling", "Noise", "Snapshots", "Particles")
MEASURES = ("Field error", "K, Frobenius", "K, spectral", "CPU seconds")


def first(record: mm.Field, count: int) -> mm.Field:
    return replace(record, times=record.times[:count], coefficients=record.coefficients[:count])


def regress(particles: mm.Particles, record: mm.Field, method: str) -> tuple[mm.Field, float]:
    """The fit, and its CPU time in seconds."""
    start = time.process_time()
    field = mm.regress(particles, record.space.domain, method=method, subtract_mean=False)
    return field, time.process_time() - start


def measure(one: Case, record: mm.Field) -> tuple[list[str], float]:
    """A row of the table, and the largest of pooling's three errors over the paper's method's."""
    particles = scatter(record, one.k, noise=one.noise, sampling=one.sampling)
    particles, reference = particles.select(slice(None)), record.correlation()
    errors, times = [], []
    for method in ("snapshot", "pooled"):
        field, seconds = regress(particles, record, method)
        of_k = relative_norms(field.correlation(), reference, norms(reference))
        errors.append((field_error(field, record), of_k["frobenius"], of_k["spectral"]))
        times.append(seconds)
    case = one.case + (", synthetic" if record.metadata.synthetic else "")
    case += " (falls back)" if "fallback" in field.metadata.settings["regress"] else ""
    sizes = (one.k, one.sampling, one.noise, len(record), particles.counts[0])
    pairs = ["{:.3f} / {:.3f}".format(*pair) for pair in zip(*errors, strict=True)]
    row = [case, *map(str, sizes), *pairs, "{:.1f} / {:.1f}".format(*times)]
    return row, float(np.divide(errors[1], errors[0]).max())


def gains(jet: mm.Field) -> Iterator[str]:
    @cache
    def airfoil(points: int | None) -> mm.Field:
        return first(load_record("synthetic_airfoil", snapshots=256, points=points), 256)

    yield from (describe_run(jet), "", *table_head([*CONDITIONS, *MEASURES]))
    ratios = []
    for one in CASES:
        record = jet if one.case == "jet" else airfoil(one.points)
        row, ratio = measure(one, first(record, one.snapshots))
        ratios.append(ratio)
        yield table_row(row)
    yield from ("", f"No error of the pooled fit is over {max(ratios):.3f} times the paper's.")


def scaling(jet: mm.Field) -> Iterator[str]:
    """CPU time against length. A longer record is the jet again and again, sampled afresh."""
    draws = range(-(-max(SCALING_SNAPSHOTS) // len(jet)))
    parts = [scatter(jet, SCALING_K, draw=draw).select(slice(None)) for draw in draws]
    positions = [snapshot for part in parts for snapshot in part.positions]
    values = [snapshot for part in parts for snapshot in part.values]
    yield from table_head(["Snapshots", "CPU seconds", "ms a snapshot"])
    for count in SCALING_SNAPSHOTS:
        particles = mm.Particles(range(count), positions[:count], values[:count])
        seconds = regress(particles, jet, "pooled")[1]
        yield table_row([str(count), f"{seconds:.1f}", f"{1e3 * seconds / count:.1f}"])


def comparisons(jet: mm.Field) -> Iterator[Comparison]:
    """The row of `make bench`: what pooling costs on two cores, and what it buys."""
    particles = scatter(jet, 16).select(slice(None))
    with cores(2):
        seconds, (ours, _) = timed(lambda: regress(particles, jet, "pooled"))
        baseline, (theirs, _) = timed(lambda: regress(particles, jet, "snapshot"))
    note = f"field error {field_error(ours, jet):.3f} against {field_error(theirs, jet):.3f}"
    work = "Pooled regression, whole jet, k = 16, two cores"
    yield Comparison(work, "our fit of each snapshot", seconds, baseline, note=note)


@click.command(help=__doc__)
@jet_option
def main(source: Path | None) -> None:
    jet = read_jet(source)
    with cores(1):
        for table in (gains, scaling):
            lines = []
            for line in table(jet):
                click.echo(line)
                lines.append(line)
            rewrite_table(DOCS / "pooled.md", lines, table.__name__)


if __name__ == "__main__":
    main()
