"""Compare the modes' stated errors with the true ones, and rewrite the tables of docs/trust.md."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

import meshless_modes as mm
from harness import DOCS, cores, rewrite_table, table_head, table_row
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.uncertainty.angles import KNOWN_MODES, close_modes
from meshless_modes.study.cases.catalogue import load_record
from meshless_modes.study.sampling.interpolation import interpolator
from meshless_modes.study.sampling.scatter import scatter
from meshless_modes.study.scores import grid_of
from setting import describe_run, jet_option, read_jet

FACTOR = 1.5
SNAPSHOTS = 500
DECOMPOSITIONS: dict[str, Callable[[mm.Field], Modes]] = {
    "POD": partial(mm.pod, n_modes=KNOWN_MODES, check_convergence=False),
    "mPOD": partial(mm.mpod, n_modes=KNOWN_MODES),
    "Sieber's SPOD": partial(mm.spod_sieber, n_modes=KNOWN_MODES),
}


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
    Trial("later jet", 16, sampling="advected"),
    Trial("later jet", 8, "kriging", noise=0.1),
    Trial("vortices", 16),
    Trial("vortices", 8, "kriging", "advected", 0.1),
)
SCORES = (
    *("Resolved", "True angle", "Stated over true", f"Within {FACTOR}"),
    *("Amplitudes covered", "Stated over true, median"),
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


def records_of(jet: mm.Field) -> dict[str, mm.Field]:
    def part(start: int) -> mm.Field:
        own = slice(start, start + SNAPSHOTS)
        return replace(jet, times=jet.times[own], coefficients=jet.coefficients[own])

    vortices = load_record("synthetic_jet", snapshots=SNAPSHOTS, seed=1)
    vortices.coefficients = vortices.coefficients[:]
    later = part(len(jet) - SNAPSHOTS)
    return {"jet": part(0), "eddies": eddies(), "later jet": later, "vortices": vortices}


def sampled(record: mm.Field, k: int, sampling: str, noise: float) -> mm.Particles:
    """`noise` is a share of the rms fluctuation."""
    particles = scatter(record, k, sampling=sampling).select(slice(None))
    values = particles.values.rows[:]
    errors = np.random.default_rng(0).standard_normal(values.shape, np.float32)
    return particles.with_values(values + noise * values.std(axis=0) * errors)


def between_nodes(record: mm.Field) -> mm.Field:
    """The flow that particles carry: the record's interpolant, at the Gauss points of each cell.

    Random points will not do: two for each node turn the jet's own modes by up to 11 degrees.
    """
    grid, (abscissae, shares) = grid_of(record), np.polynomial.legendre.leggauss(2)
    places, weights = [], np.ones(1)
    for line in map(np.unique, grid.points.T):
        widths = np.diff(line)[:, None]
        places.append((line[:-1, None] + widths * (abscissae + 1) / 2).ravel())
        weights = np.outer(weights, widths * shares).ravel()
    points = np.stack(np.meshgrid(*places, indexing="ij"), axis=-1).reshape(len(weights), -1)
    interpolate = interpolator(grid.points, grid.domain)
    values = np.stack([interpolate(snapshot, points) for snapshot in record.coefficients[:]])
    return mm.Field.from_grid(record.times, points, values.astype(np.float32), weights)


def true_errors(modes: Modes, truth: Modes) -> tuple[np.ndarray, np.ndarray]:
    """Each resolved mode's angle to the span of the close true ones, and its amplitude's error."""
    grid, count = truth.shapes.space, modes.n_resolved or 0
    ours, theirs = (
        (shapes * np.sqrt(grid.metric.data)[:, None]).reshape(len(shapes), -1)
        for shapes in (modes.spatial(grid.points, slice(count)), truth.shapes.coefficients)
    )
    products, overlaps = ours @ theirs.T, theirs @ theirs.T
    own_bands, true_bands = (
        np.zeros(len(one)) if one.bands is None else one.bands[:, 0] for one in (modes, truth)
    )
    angles, amplitudes = [], []
    for at in range(count):
        # A mode's counterpart has the same rank within the same band.
        in_band = true_bands == own_bands[at]
        match = np.flatnonzero(in_band)[np.count_nonzero(own_bands[:at] == own_bands[at])]
        close = close_modes(truth.amplitudes)[match] & in_band
        along = products[at, close]
        inside = along @ np.linalg.pinv(overlaps[np.ix_(close, close)], 1e-5) @ along
        angles.append(np.arccos(np.sqrt(min(inside / (ours[at] @ ours[at]), 1))))
        amplitudes.append(abs(modes.amplitudes[at] / truth.amplitudes[match] - 1))
    return np.degrees(angles), np.array(amplitudes)


def compared(modes: Modes, truth: Modes) -> np.ndarray:
    """For each resolved mode, its true angle and its two stated errors over the true: (3, n)."""
    if not (count := modes.n_resolved):
        return np.empty((3, 0))
    angles, amplitudes = true_errors(modes, truth)
    stated = modes.shape_errors[:count], modes.amplitude_errors[:count]
    return np.array([angles, stated[0] / angles, stated[1] / amplitudes])


def scores(comparison: np.ndarray) -> list[str]:
    angles, shapes, amplitudes = comparison
    if not len(angles):
        return ["0", *[""] * (len(SCORES) - 1)]
    return [
        str(len(angles)),
        f"{angles.min():.1f}° to {angles.max():.1f}°",
        f"{shapes.min():.2f} to {shapes.max():.2f}",
        f"{np.mean(np.abs(np.log(shapes)) <= np.log(FACTOR)):.0%}",
        f"{np.mean(amplitudes >= 1):.0%}",
        f"{np.median(amplitudes):.1f}",
    ]


def mean_ratio(modes: Modes, truth: Modes) -> float:
    """The stated error of the mean over the true one."""
    grid = truth.shapes.space
    errors = modes.mean.evaluate(grid.points, 0) - truth.mean.coefficients[0]
    return modes.mean_error / np.sqrt(grid.metric.data @ np.square(errors).sum(axis=1))


def calibration(jet: mm.Field) -> Iterator[str]:
    records = records_of(jet)

    @cache
    def truths(case: str) -> dict[str, Modes]:
        flow = between_nodes(records[case]).without_mean()
        return {name: decompose(flow) for name, decompose in DECOMPOSITIONS.items()}

    yield from (describe_run(jet), "", *table_head(("Case", "k", "Fit", *SCORES, "Mean")))
    totals: dict[str, list[np.ndarray]] = {}
    for case, k, method, sampling, noise in TRIALS:
        record = records[case]
        particles = sampled(record, k, sampling, noise)
        field = mm.regress(particles, record.space.domain, method=method, estimate_errors=True)
        found = {name: decompose(field) for name, decompose in DECOMPOSITIONS.items()}
        for name, modes in found.items():
            totals.setdefault(name, []).append(compared(modes, truths(case)[name]))

        label, fit = [case], [field.metadata.settings["regress"]["method"]]
        if "jet" not in case or jet.metadata.synthetic:
            label.append("synthetic")
        if sampling == "advected":
            label.append("tracks")
        if noise:
            label.append(f"{noise:.0%} noise")
        if method == "auto":
            fit.append("by auto")
        cells = [", ".join(label), str(k), ", ".join(fit), *scores(totals["POD"][-1])]
        yield table_row([*cells, f"{mean_ratio(found['POD'], truths(case)['POD']):.2f}"])

    yield from ("", *table_head(("All cases", *SCORES)))
    for name, comparisons in totals.items():
        yield table_row([name, *scores(np.hstack(comparisons))])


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
