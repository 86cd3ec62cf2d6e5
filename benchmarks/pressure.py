"""Pressure and force beside SPICY's and simulations': the tables of docs/pressure.md."""

import time
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import click
import numpy as np

import meshless_modes as mm
from eddies import CUBE
from harness import DOCS, cores, rewrite_table, table_head, table_row
from meshless_modes.pipeline.examples import cylinder
from meshless_modes.pipeline.examples.tracers import advected
from setting import processor

METHODS = ("snapshot", "kriging", "auto")
# A Beltrami flow of this wavenumber, carried by a stream, solves the Navier-Stokes equations.
WAVENUMBER, STREAM, VISCOSITY = 8.0, np.array([2.0, 0.5, 0]), 2e-3
# The convection's units are those of free fall, with Ra = 1e10 and Pr = 6.9.
CONVECTION_VISCOSITY = (6.9 / 1e10) ** 0.5
FITTED_TRACKS = 3000
# Particles for each function at each level, and the penalty on divergence.
SPICY_SETTINGS = (([3, 10, 30], 1e-3), ([3, 10, 30], 0.1), ([6, 30], 1e-3), ([6, 30], 0.1))


class Case(NamedTuple):
    """`truth` holds the pressure."""

    name: str
    particles: mm.Particles
    truth: mm.Particles
    viscosity: float
    temperature: mm.Field | None = None

    @property
    def scored(self) -> list[int]:
        return [len(self.truth) // 3, 2 * len(self.truth) // 3]

    def error(self, found: list[np.ndarray]) -> float:
        """Over the pressure's standard deviation, each snapshot about its own level."""
        true = [self.truth.values[at][:, 0] for at in self.scored]
        misfits = [np.var(ours - one) for ours, one in zip(found, true, strict=False)]
        return float(np.sqrt(np.mean(misfits) / np.mean(np.var(true, axis=1))))


def beltrami(points: np.ndarray, when: float) -> np.ndarray:
    phases = WAVENUMBER * (points - when * STREAM)
    waves = np.sin(np.roll(phases, 1, axis=1)) + np.cos(np.roll(phases, -1, axis=1))
    return STREAM + np.exp(-VISCOSITY * WAVENUMBER**2 * when) * waves


def synthetic_case() -> Case:
    random, times, rows = np.random.default_rng(0), 0.01 * np.arange(40), []
    points, ids, probes = random.random((600, 3)), np.arange(600), random.random((2000, 3))
    for when in times:
        rows.append((points, random.normal(beltrami(points, when), 0.03), ids))
        points = advected(points, beltrami, when, times[1])
        points, ids = points % 1, ids + len(ids) * ((points < 0) | (points > 1)).any(axis=1)
    positions, values, tracks = zip(*rows, strict=True)
    true = [-np.square(beltrami(probes, when) - STREAM).sum(1, keepdims=True) / 2 for when in times]
    particles = mm.Particles(times, positions, values, track_ids=tracks)
    truth = mm.Particles(times, [probes] * len(times), true)
    return Case("Synthetic Beltrami flow, 3% noise", particles, truth, VISCOSITY)


def convection_cases(folder: Path) -> Iterator[Case]:
    with np.load(folder / "convection/tracks.npz") as file:
        times, positions = file["t"], file["positions"]
        ids = [np.arange(FITTED_TRACKS)] * len(times)
        velocity, temperature = (
            mm.Particles(times, positions[:, :FITTED_TRACKS], one[:, :FITTED_TRACKS], track_ids=ids)
            for one in (file["velocities"], file["temperature"][..., None])
        )
        truth = mm.Particles(times, positions[:, -2000:], file["pressure"][:, -2000:, None])
    yield (plain := Case("Convection, without buoyancy", velocity, truth, CONVECTION_VISCOSITY))
    fit = mm.regress(temperature, CUBE, method="kriging")
    yield plain._replace(name="Convection, with its temperature", temperature=fit)


def spicy_fit(levels: list[int], penalty: float, positions: np.ndarray, values: np.ndarray) -> Any:
    """Its regression of one snapshot, whose positions span about 1."""
    from spicy_vki.spicy import Spicy

    with redirect_stdout(StringIO()):
        fit = Spicy(list(values.T.astype(float)), list(positions.T.astype(float)), verbose=0)
        fit.collocation(levels, r_mM=[0.05, 0.8], eps_l=0.8)
        fit.vector_constraints()
        fit.Assembly_Regression(alpha_div=penalty)
        fit.Solve(K_cond=1e8)
    return fit


def spicy_pressure(case: Case, levels: list[int], penalty: float, at: int) -> np.ndarray:
    """Its Neumann condition is for steady flow, so we add its own fits' rate of change."""
    from spicy_vki.spicy import Spicy

    seen, faces = case.particles, CUBE.boundary(1 / 8)
    before, fit, after = (
        spicy_fit(levels, penalty, seen.positions[near], seen.values[near])
        for near in (at - 2, at, at + 2)
    )
    # It does far better with more points for the source than there are particles.
    inside = np.random.default_rng(1).random((3000, 3))
    inside, points, normals = (list(one.T) for one in (inside, faces.points, faces.normals))
    with redirect_stdout(StringIO()):
        change = np.subtract(after.get_sol(points), before.get_sol(points))
        slopes = fit.get_pressure_neumann(points, normals, 1.0, case.viscosity)
        slopes -= (change * normals).sum(axis=0) / (seen.times[at + 2] - seen.times[at - 2])
        source = fit.get_source_term(inside, 1.0)
        poisson = Spicy([source], inside, model="scalar", verbose=0)
        poisson.collocation([6, 30], r_mM=[0.05, 0.8], eps_l=0.8)
        centre = [np.array([0.5])] * 3
        poisson.scalar_constraints(DIR=[*centre, np.zeros(1)], NEU=[*points, *normals, slopes])
        poisson.Assembly_Poisson()
        poisson.Solve(K_cond=1e8)
        return np.ravel(poisson.get_sol(list(case.truth.positions[at].T.astype(float))))


def by_spicy(case: Case) -> str:
    """It chooses nothing itself, so it gets the settings that do best on one snapshot's truth."""
    if case.temperature is not None:
        return "takes none"
    first, second = case.scored
    tried = [spicy_pressure(case, *settings, first) for settings in SPICY_SETTINGS]
    best = int(np.argmin([case.error([one]) for one in tried]))
    return f"{case.error([tried[best], spicy_pressure(case, *SPICY_SETTINGS[best], second)]):.2f}"


def fitted(particles: mm.Particles, domain: mm.Box, method: str, viscosity: float) -> mm.Field:
    given = {"viscosity": viscosity} if method == "auto" else {}
    return mm.regress(particles, domain, method=method, **given)


def by_us(case: Case, field: mm.Field) -> str:
    given: dict[str, Any] = {}
    if case.temperature is not None:
        given = {"temperature": case.temperature, "expansion": 1, "gravity": [0, 0, -1]}
    start = time.process_time()
    pressure = mm.pressure(field, viscosity=case.viscosity, **given)
    seconds = (time.process_time() - start) / len(field)
    found = []
    for at in case.scored:
        points = case.truth.positions[at]
        # The simulation's pressure has no hydrostatic part.
        hydrostatic = points @ given.get("gravity", np.zeros(3))
        found.append(pressure.evaluate(points, at, add_mean=True)[:, 0] - hydrostatic)
    stated = pressure.metadata.settings["pressure"]["error_over_variation"]
    return f"{case.error(found):.2f} [{stated:.2f}] ({1e3 * seconds:.0f})"


def pressure_rows(data: Path | None) -> Iterator[str]:
    yield from table_head(["Case", "Particles x snapshots", "SPICY", *map("`{}`".format, METHODS)])
    fields: dict[int, list[mm.Field]] = {}
    for case in [synthetic_case(), *(convection_cases(data) if data else ())]:
        seen = case.particles
        if id(seen) not in fields:
            fields[id(seen)] = [fitted(seen, CUBE, method, case.viscosity) for method in METHODS]
        ours = [by_us(case, field) for field in fields[id(seen)]]
        yield table_row([case.name, f"{seen.counts[0]} x {len(seen)}", by_spicy(case), *ours])


def force_rows() -> Iterator[str]:
    yield from table_head(["Fit", "Mean drag", "Error of the drag", "Error of the lift"])
    with TemporaryDirectory() as folder:
        cylinder.write_example(path := Path(folder, "cylinder.csv"))
        particles = mm.read_particles(path)
        true = np.loadtxt(cylinder.force_file(path), delimiter=",", skiprows=2)[:, 1:]
    unit = cylinder.SPEED**2 * cylinder.DIAMETER / 2
    yield table_row(["The simulation", f"{true[:, 0].mean():.3f}", "", ""])
    for method in METHODS:
        field = fitted(particles, cylinder.VIEW, method, cylinder.VISCOSITY)
        found = mm.force_with_error(field, cylinder.CYLINDER, viscosity=cylinder.VISCOSITY)
        errors = np.sqrt(np.square(found.values / unit - true).mean(axis=0))
        stated = np.sqrt(np.square(found.errors / unit).mean(axis=0))
        cells = map("{:.3f} [{:.3f}]".format, errors, stated)
        yield table_row([f"`{method}`", f"{found.values[:, 0].mean() / unit:.3f}", *cells])


def compare_pressures(data: Path | None) -> None:
    with cores(1), warnings.catch_warnings(action="ignore"):
        for marker, rows in (("pressure", pressure_rows(data)), ("force", force_rows())):
            lines = [f"Hardware: {processor()}, one core.", ""] if marker == "pressure" else []
            for row in rows:
                lines.append(row)
                click.echo(row)
            rewrite_table(DOCS / "pressure.md", lines, marker)
