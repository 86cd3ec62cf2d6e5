import numpy as np
import pytest
from scipy.integrate import trapezoid

import meshless_modes as mm


def test_amplitudes_are_the_singular_values_of_the_weighted_snapshots(setting, rng, n_t):
    field = setting.noise(rng, n_t)
    modes = mm.pod(field)
    singular = np.linalg.svd(setting.snapshots(field), compute_uv=False) / np.sqrt(n_t)
    assert len(modes) == min(n_t, field.coefficients[0].size)
    assert modes.amplitudes == pytest.approx(singular[: len(modes)])


def test_spatial_modes_are_orthonormal(setting, rng, n_t):
    shapes = mm.pod(setting.noise(rng, n_t)).spatial(setting.points)
    assert setting.products(shapes, shapes) == pytest.approx(np.eye(len(shapes)), abs=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_round_off_is_not_returned_as_modes(setting, rng, n_t, dtype):
    field, _ = setting.waves(rng, n_t, [3j, 11j])
    assert len(mm.pod(setting.field(field.coefficients.astype(dtype)))) == 4


def test_uneven_times_are_weighted_by_the_time_they_stand_for(setting, rng, n_t):
    """A shape that lives only where snapshots are dense must not win by their number."""
    times = np.linspace(0, 1, n_t) ** 2
    signals = np.sin(2 * np.pi * times)[:, None] ** 2 * np.column_stack([times < 0.5, times > 0.5])
    shapes = np.zeros_like(setting.shapes(rng, 2))
    shapes[0, :, 0], shapes[1, :, 1] = 1, 1.1
    field = setting.field(np.tensordot(signals, shapes, 1), times)
    modes = mm.pod(field)
    sizes = np.linalg.norm(setting.snapshots(setting.field(shapes)), axis=1)
    expected = sizes * np.sqrt(trapezoid(signals**2, times, axis=0))
    assert modes.amplitudes == pytest.approx(expected[::-1], rel=0.02)
    assert modes.energy_shares.sum() == pytest.approx(1)
    np.testing.assert_allclose(
        modes.reconstruct(setting.points), field.evaluate(setting.points), atol=1e-9
    )


@pytest.mark.parametrize("decay", [1.0, 0.0], ids=["falling", "flat"])
def test_a_few_modes_of_a_long_record_equal_those_from_k(rng, monkeypatch, decay):
    n_t, n_points = 700, 200
    values = rng.standard_normal((n_t, n_points, 2)) / np.arange(1, n_points + 1)[:, None] ** decay
    points = rng.random((n_points, 2))
    field = mm.Field.from_grid(np.arange(n_t), points, values, rng.random(n_points))
    expected = mm.pod(field, 3, correlation=field.correlation())
    if decay:
        monkeypatch.setattr(mm.Field, "correlation", lambda _: pytest.fail("K was formed"))
    modes = mm.pod(field, 3)
    assert modes.energy_shares == pytest.approx(expected.energy_shares)
    assert modes.temporal == pytest.approx(expected.temporal, abs=1e-6)


def test_a_long_record_of_few_coefficients_needs_no_k(grid, rng):
    modes = mm.pod(grid.noise(rng, 100_000), 2)
    assert modes.amplitudes == pytest.approx(len(grid.points) ** -0.5, rel=0.03)


def test_signs_survive_round_off(setting, rng):
    """A sampled wave has equal peaks of both signs, so the largest sample would be a poor rule."""
    wave = np.sin(2 * np.pi * np.arange(64) / 16)
    clean = wave[:, None, None] * setting.shapes(rng, 1)
    for sign in (1, -1, 1, -1):
        noisy = (sign * clean * (1 + 1e-6 * rng.standard_normal(clean.shape))).astype(np.float32)
        modes = mm.pod(setting.field(noisy), 1)
        assert modes.temporal[:, 0] == pytest.approx(np.sqrt(2) * wave, abs=1e-4)


def test_the_real_jet_has_the_known_amplitudes(real_jet):
    known = [0.19443, 0.18498, 0.18258, 0.17645, 0.15641]
    assert mm.pod(real_jet, 5).amplitudes == pytest.approx(known, abs=6e-6)
