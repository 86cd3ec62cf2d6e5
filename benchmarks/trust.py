"""Compare POD's estimated errors with the true ones, and rewrite the table of docs/trust.md."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

import meshless_modes as mm
from harness import DOCS, cores, rewrite_table, table_head, table_row
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.uncertainty.angles import KNOWN_MODES, close_modes
from meshless_modes.study.sampling.interpolation import interpolator
from meshless_modes.study.sampling.scatter import scatter
from meshless_modes.study.scores import grid_of
from setting import describe_run, jet_option, read_jet

FACTOR = 1.5
SNAPSHOTS = 500


class Trial(NamedTuple):
    case: str
    k: int
    method: str = "auto"
    sampling: str = "random"
    noise: float = 0


TRIALS = (
    *(Trial("jet", k) for k in (32, 16, 8, 4)),
    *(Trial("jet", k, "snapshot") for k in (16, 4)),
    Trial("eddies", 16, sampling="advected"),
    Trial("eddies", 16, noise=0.3),
    Trial("eddies", 4, "snapshot"),
)
COLUMNS = (
    *("Case", "k", "Fit", "Resolved", "Truth", "True angle", "Estimate over it"),
    *(f"Within {FACTOR}", "Mean amplitude error, true / estimated"),
)


def eddies(n_waves: int = 300, side: int = 64) -> mm.Field:
    """A synthetic flow without divergence: random waves on a stream, with a falling spectrum."""
    random, line = np.random.default_rng(0), np.linspace(0, 1, side)
    points = np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1).reshape(-1, 2)
    times = 0.02 * np.arange(SNAPSHOTS)
    sizes, headings = np.geomspace(4, 60, n_waves), random.uniform(0, 2 * np.pi, n_waves)
    along = np.c_[np.cos(headings), np.sin(headings)]
    rates = sizes * (along[:, 0] + 0.5 * random.standard_normal(n_waves))
    in_time = np.exp(1j * (random.uniform(0, 2 * np.pi, n_waves) - np.outer(times, rates)))
    in_space = np.exp(1j * points @ (sizes[:, None] * along).T) / sizes ** (2 / 3)
    parts = [(in_time @ (in_space * across).T).real for across in (-along[:, 1], along[:, 0])]
    values = np.stack(parts, axis=-1)
    values = (0.3 * values / values.std() + [1, 0]).astype(np.float32)
    return mm.Field.from_grid(times, points, values, domain=mm.Box([0, 0], [1, 1]))


def sampled(record: mm.Field, k: int, sampling: str, noise: float) -> mm.Particles:
    """`noise` is a share of the rms fluctuation."""
    particles = scatter(record, k, sampling=sampling).select(slice(None))
    values = particles.values.rows[:]
    errors = np.random.default_rng(0).standard_normal(values.shape, np.float32)
    return particles.with_values(values + noise * values.std(axis=0) * errors)


def between_nodes(record: mm.Field) -> mm.Field:
    """The flow that particles carry: the record's interpolant, at twice as many random points."""
    grid = grid_of(record)
    points = grid.domain.random_points(2 * len(grid.points), np.random.default_rng(0))
    interpolate = interpolator(grid.points, grid.domain)
    values = np.stack([interpolate(snapshot, points) for snapshot in record.coefficients[:]])
    return mm.Field.from_grid(record.times, points, values.astype(np.float32))


def true_errors(modes: Modes, record: mm.Field) -> tuple[np.ndarray, np.ndarray]:
    """Each mode's angle to the span of the record's own, in degrees, and its amplitude's error."""
    truth, grid = mm.pod(record.without_mean(), len(modes)), grid_of(record)
    amplitudes = modes.amplitudes[: len(truth)]
    ours, theirs = (
        (shapes * np.sqrt(grid.metric.data)[:, None]).reshape(len(truth), -1)
        for shapes in (modes.spatial(grid.points, slice(len(truth))), truth.shapes.coefficients)
    )
    inside = (np.square(ours @ theirs.T) * close_modes(amplitudes)).sum(axis=1)
    cosines = np.sqrt(inside / np.square(ours).sum(axis=1)).clip(0, 1)
    return np.degrees(np.arccos(cosines)), np.abs(amplitudes / truth.amplitudes - 1)


def scores(modes: Modes, record: mm.Field) -> list[str]:
    """The last four cells of a row, over the modes that are called resolved."""
    if not (count := modes.n_resolved):
        return [""] * 4
    angles, amplitudes = (errors[:count] for errors in true_errors(modes, record))
    ratios = modes.shape_errors[:count] / angles
    means = (100 * errors.mean() for errors in (amplitudes, modes.amplitude_errors[:count]))
    return [
        f"{angles.min():.1f}° to {angles.max():.1f}°",
        f"{ratios.min():.2f} to {ratios.max():.2f}",
        str(np.count_nonzero(np.abs(np.log(ratios)) <= np.log(FACTOR))),
        "{:.1f}% / {:.1f}%".format(*means),
    ]


def calibration(jet: mm.Field) -> Iterator[str]:
    start = replace(jet, times=jet.times[:SNAPSHOTS], coefficients=jet.coefficients[:SNAPSHOTS])
    records = {"jet": start, "eddies": eddies()}
    yield from (describe_run(jet), "", *table_head(COLUMNS))
    for case, k, method, sampling, noise in TRIALS:
        record = records[case]
        particles = sampled(record, k, sampling, noise)
        field = mm.regress(particles, record.space.domain, method=method, estimate_errors=True)
        fit = field.metadata.settings["regress"]["method"] + ", by auto" * (method == "auto")
        name = case + ", synthetic" * (case == "eddies" or jet.metadata.synthetic)
        name += ", tracks" * (sampling == "advected") + f", {noise:.0%} noise" * bool(noise)
        modes = mm.pod(field, KNOWN_MODES)
        trial = [name, str(k), fit, str(modes.n_resolved)]
        yield table_row([*trial, "grid", *scores(modes, record)])
        yield table_row([*[""] * len(trial), "interpolant", *scores(modes, between_nodes(record))])


@click.command(help=__doc__)
@jet_option
def main(source: Path | None) -> None:
    lines = []
    with cores(1):
        for line in calibration(read_jet(source)):
            click.echo(line)
            lines.append(line)
    rewrite_table(DOCS / "trust.md", lines, "calibration")


if __name__ == "__main__":
    main()
