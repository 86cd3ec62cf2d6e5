from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import scipy

import meshless_modes as mm
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.regress import regress_with
from meshless_modes.fitting.validation.stresses import measure_missed_stresses
from meshless_modes.model.splines import SplineSpace

SQUARE, STEP, N_T, COUNT = mm.Box([0, 0], [1, 1]), 0.01, 160, 150
_RANDOM = np.random.default_rng(4)
WAVES, PHASES = _RANDOM.normal(0, 9, (30, 2)), _RANDOM.uniform(0, 2 * np.pi, 30)
RATES = _RANDOM.normal(0, 10, 30)
SWINGS = 0.1 * WAVES[:, ::-1] * [1, -1] / np.linalg.norm(WAVES, axis=1, keepdims=True)
LONG = np.linalg.norm(WAVES, axis=1) < 14
PROBES = (np.indices((30, 30)).reshape(2, -1).T + 0.5) / 30
DIFFERENCED = mm.Metadata(settings={"read": {"differenced": True}})


def eddies(points, time, chosen=True):
    """Synthetic: random waves, free of divergence."""
    return np.sin(points @ WAVES.T + PHASES - RATES * time) * chosen @ SWINGS


@cache
def tracers():
    """Drawn from a wider square, so that the unit one stays evenly seeded."""
    points, rows = np.random.default_rng(0).uniform(-0.5, 1.5, (4 * COUNT, 2)), []
    for time in STEP * np.arange(N_T):
        seen = np.flatnonzero(SQUARE.contains(points))
        rows.append((points[seen], eddies(points[seen], time), seen))
        halfway = points + STEP / 2 * eddies(points, time)
        points = points + STEP * eddies(halfway, time + STEP / 2)
    positions, values, ids = zip(*rows, strict=True)
    return mm.Particles(STEP * np.arange(N_T), positions, values, track_ids=ids)


def with_noise(particles, size=0.15):
    rows = particles.values.rows
    return particles.with_values(rows + np.random.default_rng(1).normal(0, size, rows.shape))


def restored(particles, envelope=lambda points: 1, mean_error=0):
    """The trace on the probes, the true one, and the record. The fit has only the longer waves."""
    space = SplineSpace.on((np.linspace(0, 1, 25),) * 2, SQUARE)
    fits = [eddies(space.nodes, time, LONG) * envelope(space.nodes) for time in particles.times]
    field = mm.Field(particles.times, np.array(fits), space).without_mean()
    mean = np.mean([eddies(space.nodes, time) for time in field.times], axis=0) + mean_error
    field.mean.coefficients[0] = mean * envelope(space.nodes)
    true = np.var([eddies(PROBES, time) * envelope(PROBES) for time in field.times], axis=0).sum(1)
    assert field.mean_squares().mean() < 0.85 * true.mean()
    field.missed_stresses = measure_missed_stresses(field, particles)
    with pytest.warns(UserWarning, match="the fit holds only"):
        stresses = mm.reynolds_stresses(field)
    found = stresses.evaluate(PROBES, 0)[:, ::3].sum(axis=1)
    return found, true, stresses.metadata.settings["reynolds_stresses"]


def check(particles, source, noise):
    found, true, record = restored(particles)
    assert found.mean() == pytest.approx(true.mean(), rel=0.04)
    assert record["noise_from"] == source
    assert record["noise_energy"] == pytest.approx(noise, abs=0.02 * true.mean() / 2)
    return record


def test_the_eddies_that_a_fit_loses_are_restored():
    record = check(tracers(), "tracks", 0)
    assert 0.002 < record["energy_error"] / record["energy"] < 0.05


def test_tracks_tell_noise_from_those_eddies():
    check(with_noise(tracers()), "tracks", 0.15**2)


def test_without_tracks_close_neighbours_tell_it():
    check(replace(with_noise(tracers()), track_ids=None), "neighbours", 0.15**2)


def test_frames_far_apart_do_not_pass_for_noise():
    check(tracers().select(slice(None, None, 8)), "neighbours", 0)


def test_differenced_velocities_are_taken_again_from_the_positions():
    """The fitted ones are damped, as a smoother leaves them."""
    exact = tracers()
    shaken = exact.positions.rows + np.random.default_rng(2).normal(
        0, 0.002, exact.positions.rows.shape
    )
    particles = replace(
        exact.with_values(0.9 * exact.values.rows),
        positions=replace(exact.positions, rows=shaken.clip(0, 1)),
        metadata=DIFFERENCED,
    )
    check(particles, "tracks", 0.002**2 / (2 * STEP**2))


def test_noise_that_lasts_along_a_track_is_kept_and_named():
    exact = tracers()
    offsets = np.random.default_rng(3).normal(0, 0.15, (4 * COUNT, 2))[exact.track_ids.rows]
    record = restored(exact.with_values(exact.values.rows + offsets))[2]
    assert record["noise_energy"] < 0.1 * 0.15**2
    assert 0.15**2 / 3 < record["lasting_noise_energy"] < 0.15**2  # It is a lower bound.


def test_an_error_of_the_mean_is_no_stress():
    found, true, _ = restored(tracers(), mean_error=0.15)
    assert found.mean() == pytest.approx(true.mean(), rel=0.04)


def test_the_energy_goes_back_where_it_was_lost():
    exact = tracers()

    def envelope(points):
        return np.exp(-np.square((points[:, 1:] - 0.5) / 0.2))

    shaped = exact.with_values(exact.values.rows * envelope(exact.positions.rows))
    found, true, _ = restored(shaped, envelope)
    core, calm = envelope(PROBES)[:, 0] > 0.7, envelope(PROBES)[:, 0] < 0.03
    assert found[core].mean() == pytest.approx(true[core].mean(), rel=0.08)
    assert found[calm].mean() < 0.02 * true[core].mean()


def test_a_fit_that_passes_through_its_particles_is_restored_too():
    """Its residuals are zero, so they show nothing of what it loses between them."""
    particles, space = tracers(), SplineSpace.on((np.linspace(0, 1, 25),) * 2, SQUARE)
    fits = [
        scipy.interpolate.griddata(points, values, space.nodes, fill_value=0)
        for points, values in zip(particles.positions, particles.values, strict=True)
    ]
    field = mm.Field(particles.times, np.array(fits), space)
    field.missed_stresses = measure_missed_stresses(field, particles)
    true = np.var([eddies(PROBES, time) for time in field.times], axis=0).sum(axis=1).mean() / 2
    record = mm.reynolds_stresses(field).metadata.settings["reynolds_stresses"]
    assert abs(record["energy"] - true) < 3 * record["energy_error"] < true - record["field_energy"]


def test_nothing_is_taken_off_a_grid_whose_frames_are_far_apart():
    times = np.arange(20.0)
    values, ids = [eddies(PROBES, time) for time in times], [range(len(PROBES))] * len(times)
    found, true, record = restored(mm.Particles(times, [PROBES] * 20, values, track_ids=ids))
    assert (record["noise_from"], record["noise_energy"]) == (None, 0)
    assert found.mean() == pytest.approx(true.mean(), rel=0.04)


def test_a_regression_stores_them_unless_it_is_the_papers(tmp_path):
    particles = tracers().select(slice(12))
    mm.regress(particles, SQUARE, estimate_errors=True).save(tmp_path / "field.h5")
    stresses = mm.reynolds_stresses(mm.load(tmp_path / "field.h5"))
    assert stresses.metadata.settings["reynolds_stresses"]["restored"]
    assert mm.regress(particles, SQUARE).missed_stresses is None
    assert (
        regress_with(Options("pooled", skip_stresses=True), particles, SQUARE).missed_stresses
        is None
    )
