"""What holds for every decomposition, or for every one with orthonormal temporal structures."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

import meshless_modes as mm

pytestmark = pytest.mark.filterwarnings("ignore:This DMD", "ignore:The snapshots")
ORTHONORMAL = ["pod", "mpod", "spod_sieber"]
ALL = [*ORTHONORMAL, "dmd", "spod_towne"]


@pytest.mark.parametrize("name", ORTHONORMAL)
def test_all_modes_rebuild_the_field_with_its_mean(setting, rng, n_t, name):
    whole = setting.field(3 + setting.shapes(rng, n_t))
    modes = getattr(mm, name)(whole.without_mean())
    np.testing.assert_allclose(
        modes.temporal.T @ modes.temporal / n_t, np.eye(len(modes)), atol=1e-8
    )
    shapes = modes.spatial(setting.points)
    assert np.linalg.norm(setting.flat(shapes), axis=1) == pytest.approx(1)
    elsewhere = rng.random((9, setting.space.dim))
    np.testing.assert_allclose(modes.reconstruct(elsewhere), whole.evaluate(elsewhere), atol=1e-7)


@pytest.mark.parametrize("name", ORTHONORMAL)
def test_chosen_modes_miss_exactly_the_energy_of_the_others(setting, rng, name):
    field = setting.noise(rng, 40)
    modes, chosen = getattr(mm, name)(field, n_modes=6), [4, 0, 2]
    partial = modes.reconstruct(setting.points, chosen)
    missed = np.sum((setting.flat(partial) - setting.snapshots(field)) ** 2) / 40
    assert missed / modes.total_energy == pytest.approx(1 - modes.energy_shares[chosen].sum())
    np.testing.assert_allclose(modes.reconstruct(setting.points, chosen, -1), partial[-1])


@pytest.mark.parametrize("name", ORTHONORMAL)
@pytest.mark.parametrize("energy", [0.01, 0.5, 0.97])
def test_energy_keeps_the_fewest_modes_that_hold_it(grid, rng, n_t, name, energy):
    field = grid.noise(rng, n_t)
    shares = getattr(mm, name)(field, energy=energy).energy_shares
    assert shares[:-1].sum() < energy <= shares.sum()
    assert len(getattr(mm, name)(field, energy=energy, n_modes=1)) == 1


def test_energy_sets_the_rank_of_dmd(grid, rng):
    field = grid.noise(rng, 40)
    expected = mm.pod(grid.field(field.coefficients[:-1]), energy=0.8)
    assert len(mm.dmd(field, energy=0.8)) == len(expected)


@pytest.mark.parametrize("name", ALL)
def test_files_on_disk_give_the_same_as_arrays(setting, rng, name, tmp_path):
    decompose, field = getattr(mm, name), setting.noise(rng, 40).without_mean()
    expected = decompose(field)
    field.save(tmp_path / "field.h5")
    with h5py.File(tmp_path / "k.h5", "w") as file:
        file["k"] = field.correlation()
        found = decompose(mm.load(tmp_path / "field.h5", lazy=True), correlation=file["k"])
    assert found.energy_shares == pytest.approx(expected.energy_shares)
    np.testing.assert_allclose(
        found.spatial(setting.points), expected.spatial(setting.points), atol=1e-6
    )


@pytest.mark.parametrize("name", ALL)
def test_a_cached_k_is_left_as_it_was(grid, rng, name):
    field = grid.noise(rng, 40)
    matrix = field.correlation()
    getattr(mm, name)(field, correlation=matrix)
    np.testing.assert_array_equal(matrix, field.correlation())


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", ALL)
def test_results_survive_saving(setting, rng, name, lazy, tmp_path):
    field = replace(setting.noise(rng, 30), metadata=mm.Metadata(value_unit="m/s", synthetic=True))
    modes = getattr(mm, name)(field.without_mean())
    modes.save(tmp_path / "modes.h5")
    loaded, points = mm.load(tmp_path / "modes.h5", lazy=lazy), setting.points[:5]
    assert repr(loaded) == repr(modes)
    assert loaded.metadata == modes.metadata
    assert name in loaded.metadata.settings and loaded.metadata.synthetic
    np.testing.assert_array_equal(loaded.energy_shares, modes.energy_shares)
    for chosen in (None, 1, [2, 0, 2], []):
        found = loaded.spatial(points, modes=chosen)
        np.testing.assert_array_equal(found, modes.spatial(points, modes=chosen))
    np.testing.assert_array_equal(loaded.reconstruct(points), modes.reconstruct(points))


@pytest.mark.parametrize("name", ALL)
def test_the_number_of_cores_changes_no_bit(rng, name, monkeypatch):
    values = rng.standard_normal((48, 2500, 1)).astype(np.float32)
    field = mm.Field.from_grid(np.arange(48), rng.random((2500, 2)), values)
    results = []
    for cores in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", cores)
        results.append(getattr(mm, name)(field).shapes.coefficients)
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("name", ALL)
def test_gradients_equal_finite_differences(setting, rng, name):
    modes, dim = getattr(mm, name)(setting.noise(rng, 20)), setting.space.dim
    points, step = rng.uniform(0.45, 0.55, (4, dim)), 1e-6
    slopes = [
        (modes.spatial(points + shift) - modes.spatial(points - shift)) / (2 * step)
        for shift in step * np.eye(dim)
    ]
    np.testing.assert_allclose(modes.gradient(points), np.stack(slopes, axis=-1), atol=1e-5)


@pytest.mark.parametrize("spin", [[0, 0, 0.7], [0.3, -0.5, 0.7]], ids=["2d", "3d"])
def test_vorticity_of_a_solid_rotation_is_twice_its_spin(rng, spin):
    dim = 3 if spin[0] else 2
    points = rng.random((60, 3)) * (np.arange(3) < dim)
    velocity = np.cross(spin, points)[None, :, :dim]
    modes = mm.pod(mm.Field.from_grid([0], points[:, :dim], velocity))
    found = modes.amplitudes[0] * modes.vorticity(np.full((1, dim), 0.5), 0)[0]
    assert found == pytest.approx(2 * np.array(spin) if dim == 3 else 1.4)
