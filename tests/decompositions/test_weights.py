from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.quantities import quantities

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
UVT = mm.Metadata(components=("u", "v", "T"), value_units=("m/s", "m/s", "K"))
MILLIKELVIN = np.array([1, 1, 1000])
DECOMPOSITIONS = {
    "pod": partial(mm.pod, n_modes=4),
    "sieber": partial(mm.spod_sieber, n_modes=4),
    "mpod": partial(mm.mpod, n_modes=4),
    "dmd": partial(mm.dmd, rank=4),
    "towne": partial(mm.spod_towne, block_size=16, n_modes=2),
}


def warm_flow(setting, rng, n_t):
    """Noisy waves in u, v and T, about their mean."""
    shapes = rng.normal(size=(4, setting.space.metric.size, 3)) * [1, 2, 0.1]
    signals = np.exp(1j * np.outer(np.arange(n_t), [0.3, 0.8])).view(float) * [4, 3, 2, 1]
    values = np.tensordot(signals, shapes, 1) + 0.01 * rng.normal(size=(n_t, *shapes.shape[1:]))
    return replace(setting.field(np.add(values, [0, 0, 300])), metadata=UVT).without_mean()


@pytest.mark.parametrize(
    ("metadata", "expected"),
    [
        (mm.Metadata(), [[0, 1, 2]]),
        (mm.Metadata(components=("Bx", "By", "Bz")), [[0, 1, 2]]),
        (mm.Metadata(components=("u_r", r"$u_{\theta}$", "w'")), [[0, 1, 2]]),
        (mm.Metadata(components=("axial", "radial", "swirl"), value_unit="m/s"), [[0, 1, 2]]),
        (mm.Metadata(components=("u", "T", "v")), [[0, 2], [1]]),
        (mm.Metadata(components=("u", "v", "level"), value_units=("m/s", "", "")), [[0, 1], [2]]),
        (mm.Metadata(value_units=("m/s", "m/s", "K")), [[0, 1], [2]]),
    ],
)
def test_components_are_grouped_by_their_names_and_units(metadata, expected):
    assert quantities(metadata, 3) == expected


def test_each_quantity_counts_alike_in_a_pod(setting, rng, n_t):
    field = warm_flow(setting, rng, n_t)
    values = field.evaluate(setting.points)
    squares = np.einsum("tpc,p->c", values**2, setting.weights) / n_t
    roots = np.array([squares[:2].sum(), squares[:2].sum(), squares[2]]) ** -0.5
    expected = np.linalg.svd(setting.flat(values * roots), compute_uv=False) / n_t**0.5
    modes = mm.pod(field)
    np.testing.assert_allclose(modes.amplitudes[:6], expected[:6], rtol=1e-4)
    assert modes.total_energy == pytest.approx(2)
    np.testing.assert_allclose(modes.component_weights, roots**2, rtol=1e-4)
    rebuilt = modes.reconstruct(setting.points[:9])
    np.testing.assert_allclose(rebuilt, field.evaluate(setting.points[:9], add_mean=True), 0, 1e-3)


@pytest.mark.parametrize("name", DECOMPOSITIONS)
def test_modes_do_not_change_with_a_quantitys_unit(grid, rng, name):
    # A lost frame is filled in by the record's own spectrum, which must not change either.
    field = warm_flow(grid, rng, 65).select(np.arange(65) != 30).without_mean()
    field = replace(field, mean=None)
    other = replace(field, coefficients=field.coefficients * MILLIKELVIN)
    first, second = map(DECOMPOSITIONS[name], (field, other))
    np.testing.assert_allclose(second.amplitudes, first.amplitudes, rtol=1e-6)
    for method in "spatial", "reconstruct":
        found, expected = (getattr(one, method)(grid.points) for one in (second, first))
        np.testing.assert_allclose(found / MILLIKELVIN, expected, atol=1e-6)


def test_a_few_modes_of_a_long_record_are_weighted_too(rng):
    values = rng.normal(size=(600, 2)) * [2, 1] @ rng.normal(size=(2, 360))
    values = values.reshape(600, 120, 3) * MILLIKELVIN
    field = mm.Field.from_grid(np.arange(600), rng.random((120, 2)), values, metadata=UVT)
    expected = np.linalg.eigvalsh(field.correlation())[:-3:-1] / 600
    np.testing.assert_allclose(mm.pod(field, 2).eigenvalues, expected, rtol=1e-6)


def test_weights_can_be_given(grid, rng):
    field = warm_flow(grid, rng, 40)
    plain = mm.pod(replace(field, metadata=mm.Metadata()), 4)
    np.testing.assert_allclose(mm.pod(field, 4, weights=[1, 1, 1]).amplitudes, plain.amplitudes)
    assert mm.pod(field, 4, weights={"T": 0.25}).total_energy == pytest.approx(1.25)
    weighted = field.with_weights({"T": 0})
    assert mm.pod(weighted, correlation=weighted.correlation()).total_energy == pytest.approx(1)
    with pytest.raises(mm.InputError, match="other weights"):
        mm.pod(weighted, correlation=field.correlation())
    for weights, cause in [
        ({"p": 1}, "names 'p', but the components are u, v, T"),
        ([1, 1], "3 components but 2 weights"),
        ([1, 1, -1], "zero or more"),
        ("equal", "must be one of auto"),
    ]:
        with pytest.raises(mm.InputError, match=cause):
            mm.pod(field, weights=weights)


def test_the_round_off_of_a_steady_quantity_is_not_blown_up(grid, rng):
    values = rng.normal(size=(30, len(grid.points), 3))
    values[..., 2] = 300 + 1e-13 * values[..., 2]
    field = replace(grid.field(values), metadata=UVT).without_mean()
    assert mm.pod(field).total_energy == pytest.approx(1)


def test_the_errors_of_modes_do_not_change_with_a_quantitys_unit(rng):
    times, positions = np.arange(24) / 4, rng.random((24, 150, 2))
    phases = 4 * positions.sum(axis=-1, keepdims=True) + [0, 1, 2] - 2 * times[:, None, None]
    values = np.sin(phases) + 0.3 * rng.normal(size=phases.shape)

    def modes(unit):
        particles = mm.Particles(times, positions, values * unit, metadata=UVT)
        return mm.pod(mm.regress(particles, mm.Box([0, 0], [1, 1]), estimate_errors=True), 2)

    first, second = modes(1), modes(MILLIKELVIN)
    for name in "amplitudes", "shape_errors", "amplitude_errors", "mean_error":
        np.testing.assert_allclose(getattr(second, name), getattr(first, name), rtol=1e-3)
    assert first.n_resolved == 2
