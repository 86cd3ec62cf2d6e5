import shutil

import h5py
import numpy as np
import pytest

from meshless_modes import InputError
from meshless_modes.study.cases import naca
from meshless_modes.study.cases.airfoil import read_airfoil
from meshless_modes.study.cases.catalogue import load_record, record_size, source_files
from study.cases.airfoil_files import write_database, write_grid


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("airfoil")
    return folder, write_database(folder)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "database")


def rewrite(path, name, value):
    with h5py.File(path, "r+") as file:
        del file[name]
        if value is not None:
            file[name] = value


def test_reads_the_window_with_its_volumes_and_its_hole(original):
    folder, (points, volumes, velocities) = original
    record = load_record("airfoil", path=folder)
    np.testing.assert_array_equal(record.space.points, points)
    np.testing.assert_allclose(record.space.metric.data, volumes / volumes.sum())
    np.testing.assert_allclose(record.coefficients, velocities - velocities.mean(0), atol=1e-6)
    np.testing.assert_allclose(record.times, 0.0104 * np.arange(4))
    assert record.space.domain.contains([[0.3, -0.03], [0.3, 0.1]]).tolist() == [False, True]
    assert record.metadata.synthetic
    assert record_size("airfoil", folder, 3) == (3, 300, 2, 2)
    assert len(source_files("airfoil", folder)) == 6


def test_picks_the_subfolder_by_its_content(tmp_path):
    write_database(tmp_path, snapshots=2, span="mid", subfolder="a")
    with pytest.raises(InputError, match=r"holds mid-span velocities, but span-averaged .* mid$"):
        source_files("airfoil", tmp_path)
    write_database(tmp_path, snapshots=3, subfolder="b")
    assert len(load_record("airfoil", path=tmp_path, span="mid")) == 2
    assert len(load_record("airfoil", path=tmp_path)) == 3
    shutil.copytree(tmp_path / "b", tmp_path / "c")
    with pytest.raises(InputError, match=r"both .* hold span-averaged"):
        source_files("airfoil", tmp_path)


@pytest.mark.parametrize("step", [0.0104, [0.0104], [[0.0104]]])
def test_takes_the_time_step_in_any_shape(folder, step):
    rewrite(folder / "airfoilLES_parameters.h5", "dt", step)
    assert read_airfoil(folder).times[1] == 0.0104


def test_takes_an_outline_in_any_order_with_repeats(folder, rng):
    for name, column in zip(("xa", "ya"), rng.permutation(naca.outline()).T, strict=True):
        rewrite(folder / "airfoilLES_grid.h5", name, np.append(column, column[0])[None])
    # The area of a four-digit section is 0.68 of its thickness.
    assert read_airfoil(folder).space.domain.measure == pytest.approx(0.84 - 0.0817, abs=3e-4)


@pytest.mark.parametrize("name", ["grid", "parameters", "t00001", "t00003"])
def test_a_missing_file_is_named(folder, name):
    (folder / f"airfoilLES_{name}.h5").unlink()
    with pytest.raises(InputError, match=rf"airfoilLES_{name}.h5\)? is missing"):
        source_files("airfoil", folder)


@pytest.mark.parametrize(
    ("name", "dataset", "value", "cause"),
    [
        ("t00003", "uy_zavg", np.zeros(7), "/uy_zavg has 7 values, not 305"),
        ("t00003", "uy_zavg", np.full(305, np.nan), "nan"),
        ("t00003", "uy_zavg", None, "no dataset /uy_zavg"),
        ("grid", "ya", np.zeros(350), "encloses no area"),
        ("grid", "w", None, "no dataset /w"),
        ("grid", "x", np.full(305, 50.0), "no point lies in the window"),
        ("parameters", "dt", 0.0, "/dt must be a positive"),
    ],
)
def test_wrong_content_is_named(folder, name, dataset, value, cause):
    rewrite(folder / f"airfoilLES_{name}.h5", dataset, value)
    with pytest.raises(InputError, match=f"airfoilLES_{name}.h5: .*{cause}"):
        load_record("airfoil", path=folder)


def test_snapshots_are_read_only_when_needed(folder):
    last = folder / "airfoilLES_t00004.h5"
    last.write_bytes(last.read_bytes()[:-100])
    values = read_airfoil(folder).coefficients
    assert values[:3].shape == (3, 300, 2)
    with pytest.raises(InputError, match=r"t00004.h5: not a complete HDF5 file"):
        values[3]


def test_reads_the_real_snapshot(real_data, tmp_path, rng):
    """The real mesh is not among the test data, so a made-up one of its size stands beside it."""
    real = next((real_data / "airfoil").glob("airfoilLES_t*.h5"))
    nodes = rng.uniform([-0.1, -0.2], [2, 0.2], (222210, 2))
    inside = rng.permutation(len(nodes)) < 60844
    nodes[~inside] += 3
    write_grid(tmp_path, nodes, np.ones(len(nodes)), naca.outline())
    for number in (1, 2):
        shutil.copy(real, tmp_path / f"airfoilLES_t{number:05d}.h5")
    with h5py.File(real) as file:
        expected = np.column_stack([file["ux"], file["uy"]])[inside]
    np.testing.assert_array_equal(read_airfoil(tmp_path, span="mid").coefficients[1], expected)
    with pytest.raises(InputError, match="holds mid-span velocities"):
        read_airfoil(tmp_path)
