from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import meshless_modes as mm
from meshless_modes.fitting.kriging.neighbourhoods import Neighbourhoods
from meshless_modes.model.runs import end_to_end

SQUARE, CUBE = mm.Box([0, 0], [1, 1]), mm.Box([0, 0, 0], [1, 1, 1])


def krige(particles, domain=SQUARE, **options):
    return mm.regress(particles, domain, method="kriging", **{"subtract_mean": False} | options)


def learnt(field):
    return field.metadata.settings["regress"]


class ThinPlate:
    def __init__(self, particles):
        self.splines = list(map(RBFInterpolator, particles.positions, particles.values))

    def evaluate(self, points, add_mean):
        return np.stack([spline(points) for spline in self.splines])


def test_tracks_in_a_volume_are_fitted_far_better_than_by_thin_plates(tracked_eddies, tmp_path):
    particles, error = tracked_eddies(count=250, n_t=12, dim=3, wavenumber=4)
    field = krige(particles, CUBE, subtract_mean=True)
    assert error(field) < 0.7 * error(ThinPlate(particles))
    assert learnt(field)["solenoidal"] == 1
    field.save(tmp_path / "field.h5")
    assert error(mm.load(tmp_path / "field.h5", lazy=True)) == error(field)


def test_a_gas_is_not_taken_to_be_free_of_divergence(seeded, rng):
    def sound(points, time):
        return np.outer(np.sin(points @ [9, 5] - time), [0.9, 0.5])

    field, points = krige(seeded(SQUARE, [150] * 2, sound)), rng.uniform(0.2, 0.8, (100, 2))
    assert learnt(field)["solenoidal"] < 0.9
    divergence = np.trace(field.space.gradient(field.coefficients[0], points), axis1=1, axis2=2)
    np.testing.assert_allclose(divergence, 10.6 * np.cos(points @ [9, 5]), atol=0.5)


@pytest.mark.parametrize("domain", [SQUARE, CUBE], ids=["2D", "3D"])
def test_a_solid_rotation_has_its_vorticity_up_to_the_walls(domain, seeded, rng):
    spin = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 0]])[: domain.dim, : domain.dim]
    field = krige(seeded(domain, [200] * 2, lambda x, t: 3 + x @ spin.T), domain)
    slopes = field.space.gradient(field.coefficients[0], domain.random_points(500, rng))
    np.testing.assert_allclose(slopes[:, 1, 0] - slopes[:, 0, 1], 2, rtol=0.01)


def test_the_resolution_follows_the_seeding(rng):
    def flow(points):
        return np.sin(60 * points[:, 1]) * np.exp(-(((points[:, 1] - 0.5) / 0.05) ** 2))

    points = rng.random((2, 2500, 2))
    points = [x[rng.random(2500) < np.where(abs(x[:, 1] - 0.5) < 0.12, 1, 0.05)] for x in points]
    field = krige(mm.Particles([0, 1], points, map(flow, points)))
    steps = np.diff(field.space.lines[1])
    assert steps.max() > 2 * steps.min()
    probes = rng.random((2000, 2))
    assert np.std(field.evaluate(probes, 0)[:, 0] - flow(probes)) < 0.1 * np.std(flow(probes))


def test_neighbouring_frames_are_used_only_where_they_pay(sampled, waves):
    slow = sampled(SQUARE, lambda x, t: waves(2 * x, 0.2 * t, 1), np.arange(20), 60)
    unrelated = sampled(SQUARE, lambda x, t: waves(2 * x, 70 * t**2, 1), np.arange(20), 60)
    assert learnt(krige(slow))["lag"] > 0
    assert learnt(krige(unrelated))["lag"] == 0


def test_no_frame_of_another_run_informs_a_patch(rng):
    times, runs = end_to_end({"a": np.arange(3), "b": np.arange(3)})
    values = np.repeat([1.0, 2.0], 3)[:, None] * np.ones(50)
    particles = mm.Particles(times, rng.random((6, 50, 2)), values, metadata=mm.Metadata(runs=runs))
    patch = Neighbourhoods.around(np.array([[0.5, 0.5]]), particles, 2, lag=100)
    assert set(patch.values[patch.present]) == {1}


def test_white_noise_yields_no_structure(sampled, rng):
    noise = sampled(SQUARE, lambda x, t: rng.normal(size=x.shape), np.arange(64), 150)
    field = krige(noise, subtract_mean=True)
    assert learnt(field)["lag"] == 0
    # The mean of all 150 particles would have a mean square of 2 / 150 by chance alone.
    assert field.mean_squares().mean() < 5 * 2 / 150


def test_a_one_off_event_survives_and_stays_in_its_snapshot(sampled, waves):
    def flow(points, time):
        burst = 3 * np.exp(-((points - 0.5) ** 2).sum(axis=1, keepdims=True) / 0.12**2)
        return waves(points, 0.3 * time) + burst * (time == 20)

    field = krige(sampled(SQUARE, flow, np.arange(40), 200), subtract_mean=True)
    centre = np.array([[0.5, 0.5]])
    usual = np.stack([waves(centre, 0.3 * time) for time in range(40)])
    extra = (field.evaluate(centre, add_mean=True) - usual)[:, 0, 0] / 3
    assert extra[20] == pytest.approx(1, abs=0.2)
    assert np.abs(np.delete(extra, 20)).max() < 0.2


def test_units_and_cores_do_not_matter(tracked_eddies, monkeypatch):
    particles, _ = tracked_eddies(count=60, n_t=6)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    plain = krige(particles)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    # Powers of two, which round-off does not notice.
    scaled = replace(
        particles,
        positions=[x / 1024 for x in particles.positions],
        values=[u * 2.0**70 for u in particles.values],
    )
    again = krige(scaled, mm.Box([0, 0], [2**-10] * 2))
    np.testing.assert_allclose(again.coefficients / 2.0**70, plain.coefficients, atol=1e-3)


@pytest.mark.parametrize(
    ("dim", "n_components", "counts"), [(1, 1, [30, 30]), (2, 5, [12, 1, 20]), (3, 1, [10])]
)
def test_any_shape_of_data_reproduces_a_constant(dim, n_components, counts, seeded):
    box = mm.Box([0] * dim, [1] * dim)
    for level in (0, 7):
        values = np.full(n_components, float(level))
        field = krige(seeded(box, counts, lambda x, t, one=values: np.tile(one, (len(x), 1))), box)
        np.testing.assert_allclose(field.coefficients, level, atol=1e-4)
