"""The method as a user calls it. The flows are synthetic."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.method import TrainingData
from meshless_modes.fitting.navier_stokes import training, window
from meshless_modes.fitting.navier_stokes.fit import NavierStokes
from meshless_modes.fitting.navier_stokes.settings import Scales, Settings
from meshless_modes.fitting.options import RbfOptions
from meshless_modes.model.splines import SplineSpace

SQUARE = mm.Box([0, 0], [1, 1])
TIMES, VISCOSITY = 0.02 * np.arange(50), 0.004
POINTS = SQUARE.random_points(400, np.random.default_rng(1))


@pytest.fixture(autouse=True)
def one_window(monkeypatch):
    monkeypatch.setattr(training, "MOST_WINDOWS", 1)


@pytest.fixture(scope="module")
def flow(beltrami):
    return beltrami(2, 16, VISCOSITY)


@pytest.fixture(scope="module")
def particles(flow, tracers):
    return tracers(flow, 2, 60, TIMES, noise=0.005)


def error_of(field, flow):
    truth = np.stack([flow(POINTS, time) for time in TIMES])
    wrong = field.evaluate(POINTS, add_mean=True) - truth
    return np.linalg.norm(wrong) / np.linalg.norm(truth - truth.mean(axis=0))


def test_auto_tries_it_only_with_a_viscosity_and_then_gains_by_it(particles, flow):
    plain = mm.regress(particles, SQUARE, method="auto", estimate_errors=False)
    record = plain.metadata.settings["regress"]
    assert "navier-stokes" not in record["held_out_errors"] | record["not_tried"]

    in_mm = replace(particles, metadata=mm.Metadata("mm", "s", "mm/s"))
    field = mm.regress(in_mm, SQUARE, method="auto", viscosity=f"{VISCOSITY * 1e-6} m^2/s")
    record = field.metadata.settings["regress"]
    assert (record["method"], record["viscosity"]) == ("navier-stokes", pytest.approx(VISCOSITY))
    assert error_of(field, flow) < 0.8 * error_of(plain, flow)
    assert mm.pod(field, n_modes=2).n_resolved == 2


def test_it_learns_the_viscosity_to_within_a_step_of_its_search(particles):
    record = mm.regress(particles, SQUARE, method="navier-stokes").metadata.settings["regress"]
    assert 1 / 2 < record["viscosity"] / VISCOSITY < 2
    assert any("learnt viscosity" in detail for detail in record["details"])


def test_a_viscosity_in_the_wrong_unit_is_noticed(particles):
    with pytest.warns(UserWarning, match="better than the given 4, .* Check its unit"):
        mm.regress(particles, SQUARE, method="navier-stokes", viscosity=1000 * VISCOSITY)


def test_a_plane_through_a_3d_flow_gets_kriging_and_a_warning(beltrami, tracers):
    volume = beltrami(3, 7, VISCOSITY)

    def plane(points, time):
        return volume(np.pad(points, [(0, 0), (0, 1)]), time)[:, :2]

    with pytest.warns(UserWarning, match="equations are not used.*a plane through a 3D flow"):
        field = mm.regress(
            tracers(plane, 2, 60, TIMES), SQUARE, method="navier-stokes", viscosity=VISCOSITY
        )
    assert field.metadata.settings["regress"]["method"] == "kriging"


def test_a_solve_that_has_not_converged_says_so(particles, monkeypatch):
    resolution = Resolution.of(particles, SQUARE)
    scales = Scales.of(TrainingData(particles, particles, resolution, None, RbfOptions()))
    chosen = Settings(0.05, 1, 0.01, 0.05, VISCOSITY)
    lines = window.Model(SQUARE, *SQUARE.bounds, None, scales, chosen).waves[-1].lines
    lattice = SplineSpace.on(tuple(line[1:-1] for line in lines), SQUARE)
    method = NavierStokes(settings={}, lattice=lattice, scales=scales, chosen=chosen)
    with warnings.catch_warnings(action="error"):
        list(method.fits(particles, np.arange(3)))
    monkeypatch.setattr(window, "LEVELS", ((1.0, 4),))
    with pytest.warns(UserWarning, match="had not converged in 1 of 1 windows"):
        list(method.fits(particles, np.arange(3)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda one: one.with_values(one.values.rows[:, :1]), "not a velocity alone"),
        (lambda one: one.with_values(np.tile(one.values.rows, 2)[:, :3]), "not a velocity alone"),
        (lambda one: one.select(slice(4)), "fewer than 5 frames"),
        (lambda one: replace(one, times=100 * one.times, track_ids=None), "too far apart"),
        (lambda one: replace(one, times=one.times + np.arange(50) // 3), "unbroken runs"),
        (lambda one: replace(one, metadata=mm.Metadata("mm", "s", "m/s"), track_ids=None), "m/s"),
    ],
)
def test_a_record_that_cannot_obey_the_equations_is_refused_with_the_cause(
    particles, change, cause
):
    with pytest.raises(mm.InputError, match=f"cannot be fitted.*{cause}"):
        mm.regress(change(particles), SQUARE, method="navier-stokes", mend=False)
