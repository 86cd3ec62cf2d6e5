"""Files that a release wrote still open, whole. Add a folder for a new format; never edit one.

They hold a synthetic wave, 1 + sin(x - 2 pi t), at 16 times 1/8 apart in the box [0, 2] x [0, 1].
"""

from pathlib import Path

import h5py
import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.support.kinds import KINDS

FOLDER = Path(__file__).parent / "format-1"
FILES = sorted(FOLDER.parent.glob("format-*/*.h5"))
POINTS = np.array([[0.7, 0.5], [1.1, 0.6]])


def wave(points, time):
    return 1 + np.sin(points[:, :1] - 2 * np.pi * time)


def contents(path):
    """Every attribute and dataset of a file, by its place."""
    found = {}

    def collect(name, item):
        found.update({f"{name}@{key}": value for key, value in item.attrs.items()})
        if isinstance(item, h5py.Dataset):
            found[name] = item[()]

    with h5py.File(path) as file:
        collect("", file)
        file.visititems(collect)
    return found


def test_there_is_a_file_of_each_kind():
    stored = {
        kind for file in FILES for key, kind in contents(file).items() if key.endswith("@kind")
    }
    assert stored - {"tuple"} == set(KINDS)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_nothing_is_lost_on_the_way_in(file, lazy, tmp_path):
    mm.load(file, lazy=lazy).save(tmp_path / "again.h5")
    before, after = contents(file), contents(tmp_path / "again.h5")
    del before["@format_version"]
    np.testing.assert_equal({key: after[key] for key in before}, before)


def test_particles_and_fields_still_mean_the_wave():
    particles = mm.load(FOLDER / "particles.h5")
    np.testing.assert_allclose(particles.values[3], wave(particles.positions[3], 3 / 8), atol=1e-6)
    assert particles.metadata.synthetic
    for name in ("rbf_field", "gridded_field", "../format-2/kriged_field"):
        values = mm.load(FOLDER / f"{name}.h5").evaluate(POINTS, 3, add_mean=True)
        np.testing.assert_allclose(values, wave(POINTS, 3 / 8), atol=0.1)


@pytest.mark.parametrize("name", ["pod", "mpod", "dmd"])
def test_modes_still_rebuild_the_wave(name):
    values = mm.load(FOLDER / f"{name}.h5").reconstruct(POINTS, snapshots=3)
    np.testing.assert_allclose(values, wave(POINTS, 3 / 8), atol=0.1)


def test_spectral_modes_still_peak_at_its_frequency():
    spod = mm.load(FOLDER / "towne.h5")
    assert spod.frequencies[spod.amplitudes[:, 0].argmax()] == 1
    first, second = spod.spatial(POINTS, frequency=1, modes=0)[:, 0]
    assert np.angle(first / second) == pytest.approx(0.4, abs=0.05)


def test_a_moving_fluid_is_still_where_it_was():
    """A ball of radius 0.15 rises from (1.6, 0.3), and a surface falls at the left wall."""
    field, modes = (mm.load(FOLDER / f"../format-3/moving_{name}.h5") for name in ("field", "pod"))
    places = [[1.6, 0.2], [0.2, 0.7]]
    for one in (field, modes):
        assert one.fluid(places, [0, 14]).tolist() == [[False, True], [True, False]]
    np.testing.assert_allclose(
        field.evaluate(POINTS, 3, add_mean=True), wave(POINTS, 3 / 8), atol=0.1
    )


@pytest.mark.parametrize("name", ["rbf_field", "gridded_field", "../format-2/kriged_field"])
def test_part_of_an_old_field_is_centred_on_its_own_mean(name):
    part = mm.load(FOLDER / f"{name}.h5").select(slice(4))
    centred, before = part.without_mean(), part.evaluate(POINTS, add_mean=True)
    np.testing.assert_allclose(centred.evaluate(POINTS, add_mean=True), before, atol=5e-3)
    np.testing.assert_allclose(centred.mean.evaluate(POINTS, 0), before.mean(axis=0), atol=5e-3)


@pytest.mark.parametrize("name", ["rbf_field", "../format-2/kriged_field"])
def test_an_old_field_has_statistics_and_slopes(name):
    field = mm.load(FOLDER / f"{name}.h5")
    with pytest.warns(UserWarning, match="stresses of the fit alone"):
        stresses = mm.reynolds_stresses(field).evaluate(POINTS, 0)
    np.testing.assert_allclose(stresses, field.evaluate(POINTS).var(axis=0), atol=5e-3)
    average = mm.phase_average(field, frequency=1).evaluate(POINTS, 4, add_mean=True)
    np.testing.assert_allclose(average, wave(POINTS, 1 / 4), atol=0.1)
    steps = 0.01, -0.01
    ahead, behind = (
        field.evaluate(np.add(POINTS, [dx, 0]), times=0.3, add_mean=True) for dx in steps
    )
    slopes = field.gradient(POINTS, times=0.3, add_mean=True)[..., 0]
    np.testing.assert_allclose(slopes, (ahead - behind) / 0.02, atol=5e-3)
