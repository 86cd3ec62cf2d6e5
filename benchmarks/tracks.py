"""Compare every fit on tracked particles in 3D, and rewrite the tables of fits and of pressures."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
from scipy.interpolate import RBFInterpolator, griddata

import meshless_modes as mm
from eddies import CUBE, Eddies, on_the_axis, positions_alone
from harness import DOCS, Comparison, best_of, cores, rewrite_table, table_head, table_row, timed
from meshless_modes.fitting.cleaning import Cleaned
from meshless_modes.fitting.methods import AUTO, PAPER
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.regression import Regression, fit_chunk
from meshless_modes.fitting.validation.holdout import relative_error, split
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.preparation.screening import screen
from meshless_modes.support.checkpoints import IN_MEMORY
from pressure import SPICY_SETTINGS, compare_pressures, spicy_fit
from setting import processor

# The fit to the equations of motion has a benchmark of its own, on a flow that obeys them.
OURS = (PAPER, "pooled", "kriging", AUTO)
SCORED_SNAPSHOTS = 6

# From one snapshot's positions and values to the values at other points.
Peer = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Case(NamedTuple):
    """`truth` has the same times as `particles`, and is scored at the indices `scored`."""

    name: str
    particles: mm.Particles
    domain: Domain
    truth: mm.Particles

    @property
    def scored(self) -> np.ndarray:
        return np.linspace(0, len(self.truth), SCORED_SNAPSHOTS + 2)[1:-1].astype(int)

    def error(self, fitted: list[np.ndarray]) -> float:
        true = np.vstack([self.truth.values[at] for at in self.scored[: len(fitted)]])
        return relative_error(np.vstack(fitted) - true, true - true.mean(axis=0))


def synthetic_cases() -> Iterator[Case]:
    flow = Eddies(finest=20)
    even = flow.tracers(600, 100)
    probes = CUBE.random_points(3000, np.random.default_rng(5))
    truth = mm.Particles(even.times, [probes] * len(even), [flow(probes, t) for t in even.times])
    yield Case("Synthetic", even, CUBE, truth)
    yield Case("Synthetic, noisy positions", positions_alone(even, 0.002), CUBE, truth)
    yield Case("Synthetic, seeded 20 to 1", on_the_axis(flow.tracers(2600, 100)), CUBE, truth)


def real_cases(folder: Path) -> Iterator[Case]:
    with np.load(folder / "convection/tracks.npz") as file:
        ids = [np.arange(3000)] * len(file["t"])
        kept, held = (
            mm.Particles(
                file["t"], file["positions"][:, some], file["velocities"][:, some], track_ids=ids
            )
            for some in (slice(3000), slice(-3000, None))
        )
    yield Case("Convection", kept, CUBE, held)
    tracers = mm.read_particles(folder / "particles/openptv_ptv_is", dt=0.002)
    domain = mm.infer_domain(tracers)
    # Another seed than the fits' own, which choose their settings by held-out tracks.
    kept, held = split(screen(tracers, domain).particles, seed=7)
    yield Case("OpenPTV", kept, domain, held)


def linear(positions: np.ndarray, values: np.ndarray, points: np.ndarray) -> np.ndarray:
    inside = griddata(positions, values, points)
    return np.where(np.isnan(inside), griddata(positions, values, points, "nearest"), inside)


def thin_plate(positions: np.ndarray, values: np.ndarray, points: np.ndarray) -> np.ndarray:
    positions, first = np.unique(positions, axis=0, return_index=True)
    return RBFInterpolator(positions, values[first])(points)


def spicy(
    levels: list[int], penalty: float, positions: np.ndarray, values: np.ndarray, points: np.ndarray
) -> np.ndarray:
    lower, size = positions.min(axis=0), np.ptp(positions, axis=0).max()
    fit = spicy_fit(levels, penalty, (positions - lower) / size, values)
    with redirect_stdout(StringIO()):
        return np.column_stack(fit.get_sol(list(((points - lower) / size).T.astype(float))))


def by_peer(case: Case, peer: Peer, count: int = SCORED_SNAPSHOTS) -> tuple[float, float]:
    """The error, and the CPU seconds for a snapshot."""
    start, seen = time.process_time(), case.particles
    fitted = [
        peer(seen.positions[at], seen.values[at], case.truth.positions[at])
        for at in case.scored[:count]
    ]
    return case.error(fitted), (time.process_time() - start) / count


def by_us(case: Case, method: str) -> tuple[float, float]:
    start = time.process_time()
    field = mm.regress(case.particles, case.domain, method=method, estimate_errors=False)
    seconds = (time.process_time() - start) / len(field)
    fitted = [field.evaluate(case.truth.positions[at], at, add_mean=True) for at in case.scored]
    return case.error(fitted), seconds


def row(case: Case) -> str:
    # SPICY chooses nothing itself, so it gets the settings that do best on one snapshot's truth.
    tuned = min(
        (partial(spicy, *one) for one in SPICY_SETTINGS), key=lambda peer: by_peer(case, peer, 1)
    )
    results = [by_peer(case, peer) for peer in (linear, thin_plate, tuned)]
    results += [by_us(case, method) for method in OURS]
    size = f"{case.particles.counts.mean():.0f} x {len(case.particles)}"
    return table_row(
        [case.name, size, *(f"{error:.3f} ({1e3 * seconds:.0f})" for error, seconds in results)]
    )


def comparisons(_jet: mm.Field) -> Iterator[Comparison]:
    """The rows of `make bench`: kriging beside the paper's fit, on large snapshots of tracks."""
    flow, snapshots = Eddies(finest=60), np.arange(4, 8)
    particles = flow.tracers(20_000, 12)
    particles = particles.with_values(particles.values.rows.astype(np.float32))
    probes = CUBE.random_points(3000, np.random.default_rng(5))
    truth, measured = flow(probes, particles.times[snapshots[0]]), {}
    for name in ("kriging", "snapshot"):
        options = Options(name, subtract_mean=False)
        cleaned = Cleaned.of(screen(particles, CUBE), options, IN_MEMORY)
        learning, regression = timed(partial(Regression.learn, cleaned, options))
        method, chunk = regression.method, slice(snapshots[0], snapshots[-1] + 1)
        seconds, fitted = best_of(partial(fit_chunk, particles, method, chunk, IN_MEMORY))
        error = relative_error(
            method.evaluate(fitted[0], probes) - truth, truth - truth.mean(axis=0)
        )
        measured[name] = seconds / len(snapshots), error, learning, method.settings
    (ours, error, learning, settings), (theirs, their_error, *_) = measured.values()
    note = (
        f"field error {error:.2f} against {their_error:.2f}; {3 if settings['lag'] else 1} frames; "
        f"learning takes {learning:.0f} s once"
    )
    yield Comparison(
        "Kriging, synthetic 3D, 20000 tracers", "our paper's fit", ours, theirs, target=1, note=note
    )


@click.command(help=__doc__)
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    envvar="MESHLESS_MODES_DATA",
    help="The folder of real tracks. Without it, only the synthetic cases run.",
)
def main(data: Path | None) -> None:
    lines = [f"Hardware: {processor()}, one core.", ""]
    lines += table_head(
        [
            "Case",
            "Particles x snapshots",
            "Linear",
            "Thin plate",
            "SPICY",
            *(f"`{name}`" for name in OURS),
        ]
    )
    with cores(1), warnings.catch_warnings(action="ignore"):
        cases = [*synthetic_cases(), *(real_cases(data) if data else ())]
        # Once for nothing, so that no time includes compiling.
        mm.regress(cases[0].particles.select(slice(2)), CUBE, method="auto")
        for case in cases:
            lines.append(row(case))
            click.echo(lines[-1])
    rewrite_table(DOCS / "fitting.md", lines, "tracks")
    compare_pressures(data)


if __name__ == "__main__":
    main()
