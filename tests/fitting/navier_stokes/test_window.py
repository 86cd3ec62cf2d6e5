"""One window with given settings. The flows are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
import scipy

import meshless_modes as mm
from meshless_modes.fitting.navier_stokes import window
from meshless_modes.fitting.navier_stokes.descent import minimise
from meshless_modes.fitting.navier_stokes.settings import Scales, Settings
from meshless_modes.fitting.navier_stokes.windows import windows_along
from meshless_modes.fitting.walls.conditions import NO_SLIP, SLIP, WallConditions
from meshless_modes.model.runs import Run

STEP, VISCOSITY = 0.02, 0.005
TIMES = STEP * np.arange(31)


def model_of(dim, count, domain=None, walls=None, position_noise=(), **changes):
    spacing, domain = count ** (-1 / dim), domain or mm.Box([0] * dim, [1] * dim)
    scales = Scales(spacing, STEP, 0.3, (0.7, 0, 0)[:dim], 0.1, 1, position_noise)
    settings = Settings(0.05 if dim == 2 else 0.11, TIMES[-1], 0.02, 0.05, VISCOSITY)
    return window.Model(domain, *domain.bounds, walls, scales, replace(settings, **changes))


def error_of(model, particles, flow):
    """In the middle of the window, over the rms about the stream."""
    points, time = model.domain.random_points(500, np.random.default_rng(1)), TIMES[18]
    found = model.solve(particles).at(np.full(len(points), time), points)
    return np.linalg.norm(found - flow(points, time)) / np.linalg.norm(
        flow(points, time) - flow.stream
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("part", ["misfit", "residual"])
def test_the_gradient_is_that_of_finite_differences(dim, part, beltrami, tracers, rng):
    """The cost is a quartic, so differences of the fourth order are exact but for rounding."""
    domain = mm.Box([0] * dim, [1] * dim, [mm.Ball([0.5] * dim, 0.2)], walls=["y-"])
    walls = WallConditions(domain, {"obstacle 0": SLIP, "y-": NO_SLIP})
    other = {"imbalance": 1e3} if part == "misfit" else {"noise": 1e3}
    model = model_of(dim, 30, domain, walls, (1e-3,) * dim, **other)
    particles = tracers(beltrami(dim, 6, VISCOSITY), dim, 30, TIMES)
    observations = model.observations(particles)
    level, cosines = model.levels[1], window.Cosines(0, TIMES[-1])
    fluid = model.fluid(level.waves, cosines.instants)
    cost = window.Cost(model, level, cosines, observations, fluid)
    # Velocities of about 1, so that advection counts.
    size = 1 / np.linalg.norm(cost.scale[~level.waves.is_pressure])
    point, direction = (size * rng.normal(size=(2, cost.scale.size))).astype("f4")
    gradient = cost(point)[1]
    for along in (direction, gradient * np.linalg.norm(direction) / np.linalg.norm(gradient)):
        rise = [cost(point + step * along)[0] - cost(point - step * along)[0] for step in (1, 2)]
        scale = float(np.linalg.norm(gradient) * np.linalg.norm(along))
        assert (8 * rise[0] - rise[1]) / 12 == pytest.approx(gradient @ along, abs=1e-4 * scale)


@pytest.mark.parametrize(("dim", "wavenumber", "count"), [(2, 12, 20), (3, 8, 30)])
def test_the_equations_fill_in_what_sparse_tracks_miss(dim, wavenumber, count, beltrami, tracers):
    """There are two or three particles along a wave, which is too few to interpolate."""
    flow = beltrami(dim, wavenumber, VISCOSITY)
    particles = tracers(flow, dim, count, TIMES)
    without = error_of(model_of(dim, count, imbalance=1e3), particles, flow)
    assert error_of(model_of(dim, count), particles, flow) < without / 2


@pytest.mark.parametrize("dim", [2, 3])
def test_any_unknowns_give_a_flow_that_is_free_of_divergence(dim, rng):
    model = model_of(dim, 30)
    level = model.levels[-1]
    unknowns = rng.normal(size=(len(level.waves.wavenumbers), 16))
    unknowns *= level.waves.wavenumbers[:, None] < 0.3 * level.waves.highest / 0.95
    weights = window.Synthesis(level.waves, level.spline).to_nodes(unknowns.astype("f4"))
    flow = window.Flow(level.waves, window.Cosines(0, 1), weights, np.zeros(dim), True)
    points, times = rng.uniform(0.1, 0.9, (30, dim)), np.full(30, 0.4)
    slopes = [
        (flow.at(times, points + step) - flow.at(times, points - step))[:, axis]
        for axis, step in enumerate(1e-2 * np.eye(dim))
    ]
    # A cubic spline's slope errs by (k h)^3 / 125 at most, and here k h is under 1.
    assert np.linalg.norm(sum(slopes)) < 0.01 * np.linalg.norm(slopes)


def test_noisy_positions_are_fitted_better_than_their_differences(beltrami, tracers, rng):
    flow, noise = beltrami(2, 8, VISCOSITY), 0.006
    exact = tracers(flow, 2, 60, TIMES)
    exact = exact.where(
        np.isin(exact.track_ids.rows, np.flatnonzero(np.bincount(exact.track_ids.rows) > 2))
    )
    positions, values = rng.normal(exact.positions.rows, noise), np.empty(exact.values.rows.shape)
    for track in np.unique(exact.track_ids.rows):
        rows = exact.track_ids.rows == track
        values[rows] = np.gradient(positions[rows], STEP, axis=0)
    noisy = replace(exact.with_values(values), positions=replace(exact.positions, rows=positions))
    by_differences = min(error_of(model_of(2, 60, noise=one), noisy, flow) for one in (0.1, 0.3))
    assert error_of(model_of(2, 60, position_noise=(noise,) * 2), noisy, flow) < by_differences


def test_steps_are_weighted_by_the_covariance_that_noise_in_positions_gives_them(rng):
    """Particles at rest: twice the misfit is then chi-squared, with one degree for each step."""
    count, noise, times = 300, np.array([1e-3, 4e-3]), STEP * np.arange(61)
    positions = rng.normal(rng.random((count, 2)), noise, (len(times), count, 2))
    particles = mm.Particles(times, positions, 0 * positions, track_ids=[range(count)] * 61)
    model = model_of(2, 30, position_noise=tuple(noise), noise=1e-9)
    observed = model.observations(particles)
    total, degrees = observed.misfit(np.zeros((2, len(observed.times)), "f4"))[0], count * 20 * 2
    assert len(observed.values) == degrees
    assert 2 * total == pytest.approx(degrees, abs=4 * (2 * degrees) ** 0.5)


@pytest.mark.parametrize("position_noise", [(), (1e-9, 1e-9)])
def test_averaging_along_a_curved_track_leaves_no_error_of_the_second_order(position_noise):
    """Uniform motion on a circle. Plain means over 0.3 radians would err by 0.3² / 24 = 0.004."""
    times = STEP * np.arange(60)
    places = np.exp(5j * times)[:, None, None]
    particles = mm.Particles(
        times, places.view(float), (5j * places).view(float), track_ids=[[0]] * len(times)
    )
    model = model_of(2, 1, position_noise=position_noise)
    observed = model.observations(particles)
    true = np.exp(5j * observed.times)[:, None]
    np.testing.assert_allclose(observed.positions[1:-1], true.view(float)[1:-1], atol=2e-4)
    misfits = observed.matrix @ (5j * true).view(float).T.ravel() - observed.values
    assert np.median(np.abs(misfits)) < 5 * 2e-4


def test_measured_accelerations_help_particles_that_have_no_tracks(beltrami, rng):
    flow = beltrami(2, 12, VISCOSITY)
    times = TIMES[::2]
    positions = rng.random((len(times), 5, 2))
    values = [flow(x, time) for x, time in zip(positions, times, strict=True)]
    accelerations = [
        (flow(x + 1e-4 * u, time + 1e-4) - flow(x - 1e-4 * u, time - 1e-4)) / 2e-4
        for x, u, time in zip(positions, values, times, strict=True)
    ]
    particles = mm.Particles(times, positions, values, accelerations=accelerations)
    used, unused = (
        error_of(model_of(2, 5, uses_accelerations=uses), particles, flow) for uses in (True, False)
    )
    assert used < 0.9 * unused


@pytest.mark.parametrize("condition", [NO_SLIP, SLIP])
def test_a_moving_wall_has_the_condition_that_it_is_given(condition, rng):
    """The particles are in potential flow, which slips by twice the body's speed."""
    body = mm.Moving(mm.Ball([0.4, 0.5], 0.15), TIMES, np.outer(TIMES, [0.3, 0]))
    domain = mm.Box([0, 0], [1, 1], [body])
    offsets = rng.uniform(0.22, 0.4, (31, 8)) * np.exp(2j * np.pi * rng.random((31, 8)))
    places, values = offsets + 0.4 + 0.5j + 0.3 * TIMES[:, None], 0.3 * (0.15 / offsets.conj()) ** 2
    particles = mm.Particles(TIMES, *(one[..., None].view(float) for one in (places, values)))
    model = model_of(2, 30, domain, WallConditions(domain, {"obstacle 0": condition}))
    model = replace(model, scales=replace(model.scales, stream=(0, 0)))
    wall = body.boundary(0.03, TIMES[15])
    relative = model.solve(particles).at(np.full(len(wall), TIMES[15]), wall.points) - [0.3, 0]
    assert np.abs(np.vecdot(relative, wall.normals)).max() < 0.06
    assert np.abs(relative).max() == pytest.approx(0.6 if condition == SLIP else 0, abs=0.12)


def test_a_part_of_the_domain_is_not_held_by_the_walls_outside_it(beltrami, tracers):
    domain = mm.Box([0, 0], [2, 1], [mm.Ball([1.5, 0.5], 0.2)], walls=["x-"])
    walls = WallConditions(domain, {"obstacle 0": NO_SLIP, "x-": NO_SLIP})
    model = replace(model_of(2, 30, domain, walls), upper=np.ones(2))
    along = model.observations(tracers(beltrami(2, 6, VISCOSITY), 2, 30, TIMES)).positions[:, 0]
    assert along.min() == pytest.approx(0, abs=1e-9)
    assert along.max() < 1.01


def test_a_window_without_particles_has_the_stream(beltrami, tracers):
    particles = tracers(beltrami(2, 6, VISCOSITY), 2, 30, TIMES)
    flow = model_of(2, 30).solve(particles.where(particles.track_ids.rows < 0))
    assert (flow.at_nodes(TIMES[:2]) == np.float32([0.7, 0])).all()


def test_the_descent_finds_the_least_of_rosenbrock_s_function():
    def cost(point):
        return float(scipy.optimize.rosen(point)), scipy.optimize.rosen_der(point)

    point, converged = minimise(cost, np.zeros(6, "f4"), 200)
    np.testing.assert_allclose(point, 1, atol=1e-3)
    assert converged


@pytest.mark.parametrize("seed", range(20))
def test_the_windows_shares_sum_to_one_and_none_spans_a_pause_or_two_runs(seed):
    random = np.random.default_rng(seed)
    steps = random.choice([1, 1, 1, 1, 1, 1, 2, 0.6, 50], random.integers(1, 300))
    times = 1e3 + STEP * np.cumsum(np.where(random.random(len(steps)) < 0.9, 1, steps))
    cut = random.integers(len(times))
    runs = (Run("a", times[0], 0), Run("b", times[cut], 0))
    points = np.zeros((len(times), 1, 2))
    particles = mm.Particles(times, points, points, metadata=mm.Metadata(runs=runs))
    duration, total = STEP * random.uniform(8, 60), np.zeros(len(times))
    for one in windows_along(particles, model_of(2, 30).scales, duration):
        own = times[one.snapshots]
        total[one.snapshots] += one.shares
        assert np.diff(own).max(initial=0) < 50 * STEP
        assert not own[0] < times[cut] <= own[-1]
        assert np.ptp(own) <= 1.15 * duration
    np.testing.assert_allclose(total, 1, atol=1e-5)
