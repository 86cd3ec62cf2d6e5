"""Compare the Reynolds stresses with the truth, and rewrite the table of docs/statistics.md."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import click
import numpy as np
from scipy.spatial import KDTree

import meshless_modes as mm
from eddies import CUBE, STEP, Eddies, positions_alone
from harness import DOCS, cores, rewrite_table, table_head, table_row
from meshless_modes.fitting.validation.stresses import measure_missed_stresses
from meshless_modes.model.geometry.domains import Domain, radius_holding
from meshless_modes.model.nodal import outer
from meshless_modes.pipeline.examples import cylinder

PROBES = 2000
MARGIN = 0.05  # more than a tracer moves in a step
ROWS_IN_A_BIN = (50, 100, 200, 400, 800, 1600, 3200, 6400)
COLUMNS = ("Case", "Method", "Energy: fit", "restored", "stated error")
COLUMNS += ("Stresses: best bins", "fit", "restored", "Cost")


class Case(NamedTuple):
    name: str
    particles: mm.Particles
    domain: Domain
    flow: Callable[[np.ndarray, float], np.ndarray]
    method: str = "kriging"
    viscosity: float | None = None


def even_tracers(flow: Eddies, count: int, n_t: int) -> mm.Particles:
    """Fresh ones wait all round the cube, so that what flows in is seeded as densely."""
    random, rows, total = np.random.default_rng(0), [], count
    points, ids = random.random((count, 3)), np.arange(count)
    for at in STEP * np.arange(n_t):
        rows.append((points, flow(points, at), ids))
        fresh = random.uniform(-MARGIN, 1 + MARGIN, (round(count * (1 + 2 * MARGIN) ** 3), 3))
        fresh = fresh[~CUBE.contains(fresh)]
        points, ids = np.r_[points, fresh], np.r_[ids, total + np.arange(len(fresh))]
        points += STEP * flow(points + STEP / 2 * flow(points, at), at + STEP / 2)
        points, ids, total = points[seen := CUBE.contains(points)], ids[seen], total + len(fresh)
    positions, values, tracks = zip(*rows, strict=True)
    return mm.Particles(STEP * np.arange(n_t), positions, values, track_ids=tracks)


def cases() -> Iterator[Case]:
    flow = Eddies(finest=20)
    exact = even_tracers(flow, 300, 160)
    noisy = exact.with_values(np.random.default_rng(3).normal(exact.values.rows, 0.2))
    yield Case("Eddies", exact, CUBE, flow)
    yield Case("Eddies, noisy velocities", noisy, CUBE, flow)
    yield Case("Eddies, noisy positions", positions_alone(exact, 0.002), CUBE, flow)
    with TemporaryDirectory() as folder:
        cylinder.write_example(Path(folder, "tracks.csv"))
        tracks = mm.read_particles(Path(folder, "tracks.csv"))
    sparse = tracks.where(tracks.track_ids.rows % 4 == 0)
    wake = Case("Cylinder", sparse, cylinder.VIEW, cylinder.simulate()[0])
    yield wake
    yield wake._replace(method="navier-stokes", viscosity=cylinder.VISCOSITY)


def binned(case: Case, probes: np.ndarray, rows: int) -> np.ndarray:
    """The covariance of all the record's particles in a ball around each probe."""
    positions, values = case.particles.positions.rows, case.particles.values.rows
    balls = KDTree(positions).query_ball_point(
        probes, radius_holding(rows, len(values), case.domain)
    )
    nothing = np.zeros((values.shape[1],) * 2)
    return np.array([np.cov(values[ball].T) if len(ball) > 1 else nothing for ball in balls])


def row(case: Case) -> str:
    probes = case.domain.random_points(PROBES, np.random.default_rng(5))
    values = np.array([case.flow(probes, at) for at in case.particles.times])
    true = outer(values - values.mean(axis=0)).mean(axis=0)
    energy = np.einsum("nii->", true)

    start = time.process_time()
    field = mm.regress(case.particles, case.domain, method=case.method, viscosity=case.viscosity)
    fitted = time.process_time()
    measure_missed_stresses(field, case.particles)
    cost = (time.process_time() - fitted) / (fitted - start)
    results = [mm.reynolds_stresses(one) for one in (replace(field, missed_stresses=None), field)]
    record = results[1].metadata.settings["reynolds_stresses"]
    ours = [one.evaluate(probes, 0).reshape(true.shape) for one in results]

    def error(tensors: np.ndarray) -> float:
        return float(np.linalg.norm(tensors - true) / np.linalg.norm(true))

    best = min(error(binned(case, probes, rows)) for rows in ROWS_IN_A_BIN)
    return table_row(
        [
            f"{case.name}, {case.particles.counts.mean():.0f} x {len(case.particles)}",
            f"`{case.method}`",
            *(f"{np.einsum('nii->', one) / energy - 1:+.1%}" for one in ours),
            f"{record['energy_error'] / record['energy']:.1%}",
            *(f"{one:.3f}" for one in (best, *map(error, ours))),
            f"{cost:.0%}",
        ]
    )


@click.command(help=__doc__)
def main() -> None:
    lines = table_head(COLUMNS)
    with cores(1), warnings.catch_warnings(action="ignore"):
        for case in cases():
            lines.append(row(case))
            click.echo(lines[-1])
    rewrite_table(DOCS / "statistics.md", lines, "stresses")


if __name__ == "__main__":
    main()
