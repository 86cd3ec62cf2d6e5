import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.decompositions.dmd.exponentials import optimal_amplitudes, unit_powers

pytestmark = pytest.mark.filterwarnings("ignore:This DMD", "ignore:The snapshots")
RATES = np.array([-0.3 + 2j * np.pi * 1.3, 0.1 + 2j * np.pi * 3.7, 2j * np.pi * 6.1])


def overlap(setting, shape, reference):
    products = setting.products(*[np.stack([shape, reference])] * 2)
    return abs(products[0, 1]) / np.sqrt(products[0, 0].real * products[1, 1].real)


def test_waves_that_are_not_orthogonal_are_recovered(setting, rng, n_t):
    field, shapes = setting.waves(rng, n_t, RATES)
    assert overlap(setting, shapes[0], shapes[1]) > 0.5
    modes = mm.dmd(field)
    assert len(modes) == 6
    for rate, shape in zip(RATES, shapes, strict=True):
        at = np.abs(modes.frequencies - rate.imag / (2 * np.pi)).argmin()
        assert modes.frequencies[at] == pytest.approx(rate.imag / (2 * np.pi))
        assert modes.growth_rates[at] == pytest.approx(rate.real, abs=1e-9)
        # Half of a real wave is in each mode of its pair.
        envelope = np.sqrt(np.mean(np.exp(2 * rate.real * field.times)))
        found = modes.amplitudes[at] * modes.spatial(setting.points, at)
        np.testing.assert_allclose(found, shape * envelope / 2, atol=1e-7)
    np.testing.assert_allclose(
        modes.reconstruct(setting.points), field.evaluate(setting.points), atol=1e-7
    )


def test_the_short_form_has_the_right_shapes_and_damps_by_one_step(setting, rng):
    field, shapes = setting.waves(rng, 1000, 1j * RATES.imag)
    modes = mm.dmd(field, 6, propagator="short")
    assert np.abs(modes.eigenvalues) == pytest.approx(1 - 1 / 1000, abs=1e-4)
    for rate, shape in zip(RATES, shapes, strict=True):
        at = np.abs(modes.frequencies - rate.imag / (2 * np.pi)).argmin()
        assert modes.frequencies[at] == pytest.approx(rate.imag / (2 * np.pi), abs=0.01)
        assert overlap(setting, modes.spatial(setting.points, at), shape) > 0.999


def test_the_order_is_by_amplitude_with_pairs_together_at_any_precision(setting, rng):
    field = setting.noise(rng, 60)
    modes = mm.dmd(field, 15)
    assert (np.diff(np.log(modes.amplitudes)) < 1e-5).all()
    upper = np.flatnonzero(modes.eigenvalues.imag > 0)
    np.testing.assert_array_equal(modes.eigenvalues[upper + 1], modes.eigenvalues[upper].conj())
    shapes = modes.spatial(setting.points)
    assert setting.products(shapes, shapes).diagonal() == pytest.approx(1)
    rounded = mm.dmd(setting.field(field.coefficients.astype(np.float32)), 15)
    assert rounded.eigenvalues == pytest.approx(modes.eigenvalues, abs=1e-3)
    np.testing.assert_allclose(rounded.spatial(setting.points), shapes, atol=0.02)


def test_amplitudes_equal_a_direct_least_squares_fit(rng):
    eigenvalues = np.array([0.9 + 0.2j, 0.9 - 0.2j, -1, 1, 0, 1.05j, -1.05j])
    vectors = rng.standard_normal((7, 7)) + 1j * rng.standard_normal((7, 7))
    record = rng.standard_normal((30, 7))
    powers = eigenvalues ** np.arange(30)[:, None]
    powers /= np.sqrt(np.mean(np.abs(powers) ** 2, axis=0))
    design = (powers[:, None] * vectors).reshape(-1, 7)
    expected = np.linalg.lstsq(design, record.ravel())[0]
    assert optimal_amplitudes(eigenvalues, vectors, record) == pytest.approx(expected)


def test_fast_growth_over_a_long_record_does_not_overflow():
    powers = unit_powers(np.array([2 + 1j, 1e-3]), 16000, np.arange(16000))
    assert np.mean(np.abs(powers) ** 2, axis=0) == pytest.approx(1)


def test_a_steady_field_is_one_mode_that_neither_turns_nor_grows(grid, rng):
    modes = mm.dmd(grid.field(np.repeat(grid.shapes(rng, 1), 20, axis=0)))
    assert modes.eigenvalues == pytest.approx([1])
    assert modes.energy_shares == pytest.approx([1])


def test_a_rank_beyond_the_numerical_one_is_lowered_with_a_warning(grid, rng):
    with pytest.warns(UserWarning, match="lowered from 20 to 6"):
        modes = mm.dmd(grid.waves(rng, 40, RATES)[0], 20)
    assert modes.metadata.settings["dmd"]["rank"] == len(modes) == 6


def test_a_band_or_a_count_keeps_whole_pairs(grid, rng):
    field, _ = grid.waves(rng, 40, RATES)
    every, some = mm.dmd(field), mm.dmd(field, spatial_band=(3, 4))
    assert some.frequencies[some.shapes.kept] == pytest.approx([3.7, -3.7])
    assert some.spatial(grid.points) == pytest.approx(every.spatial(grid.points, some.shapes.kept))
    assert mm.dmd(field, n_spatial=3).shapes.kept.tolist() == [0, 1, 2, 3]
    assert mm.dmd(field, spatial_band=(8, 9)).spatial(grid.points).shape == (0, 24, 2)


def test_the_real_jet_has_the_known_mode(real_jet):
    modes = mm.dmd(real_jet, 200, n_spatial=0)
    strouhal = modes.frequencies * 0.004 / 6.5
    moduli = np.abs(modes.eigenvalues) * ((strouhal > 0.13) & (strouhal < 0.17))
    assert (strouhal[moduli.argmax()], moduli.max()) == pytest.approx((0.149, 0.926), abs=5e-4)
