import h5py
import numpy as np
import pytest
from scipy.io import savemat

import meshless_modes as mm
from meshless_modes.study.cases.catalogue import load_record, record_size


@pytest.fixture
def arrays(rng):
    return {
        "times": np.arange(5) / 10,
        "points": rng.random((40, 3)),
        "values": 1e6 + rng.normal(size=(5, 40, 2)),
        "weights": rng.random(40),
    }


def save(path, kind, arrays):
    if kind == "npz":
        with path.open("wb") as file:
            np.savez_compressed(file, **arrays)
    elif kind == "mat":
        savemat(path, arrays, appendmat=False)
    elif kind == "hdf5":
        with h5py.File(path, "w") as file:
            file.update(arrays)
    elif kind == "mat 7.3":
        with h5py.File(path, "w", userblock_size=512) as file:
            file.update({name: np.atleast_2d(array).T for name, array in arrays.items()})
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")
    else:
        mm.Field.from_grid(**arrays, subtract_mean=True).save(path)
    return path


ARRAY_FILES = ["npz", "mat", "hdf5", "mat 7.3"]


@pytest.mark.parametrize("kind", [*ARRAY_FILES, "field"])
def test_every_kind_of_file_gives_the_same_record(kind, arrays, tmp_path):
    path = save(tmp_path / "record", kind, arrays)
    record = load_record("gridded", path=path, snapshots=4, strouhal_factor=2.0)
    values, weights = arrays["values"][:4], arrays["weights"] / arrays["weights"].sum()
    np.testing.assert_allclose(record.coefficients, values - values.mean(0), atol=1e-6)
    np.testing.assert_allclose(record.mean.coefficients[0], values.mean(0), rtol=1e-7)
    np.testing.assert_allclose(record.space.metric.data, weights)
    np.testing.assert_array_equal(record.space.domain.lower, arrays["points"].min(0))
    case = record.metadata.settings["case"]
    assert case["rms"] == pytest.approx(np.sqrt(weights @ values.var(0).mean(1)))
    assert (case["strouhal_factor"], case["grid_shape"]) == (2.0, None)
    assert record_size("gridded", path) == (5, 40, 3, 2)


@pytest.mark.parametrize("kind", ARRAY_FILES)
def test_scalar_counts_on_a_grid(kind, tmp_path, rng):
    points = np.indices((4, 3)).reshape(2, -1).T
    values = rng.integers(0, 255, (6, 12), np.uint8)
    path = save(tmp_path / "record", kind, {"times": range(6), "points": points, "values": values})
    record = load_record("gridded", path=path)
    np.testing.assert_allclose(record.coefficients[..., 0], values - values.mean(0), atol=1e-4)
    assert record.metadata.settings["case"]["grid_shape"] == [4, 3]


@pytest.mark.parametrize("kind", ARRAY_FILES)
@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("values", None, "no array named values"),
        ("values", lambda values: values.swapaxes(0, 1), r"must have shape \(5, 40, n_comp"),
        ("values", lambda values: values * 1j, "real numbers"),
        ("values", lambda values: values + np.c_[[0, 0, 0, np.nan, 0]][..., None], "snapshot 3"),
        ("times", np.flip, "times must increase"),
        ("points", lambda points: points * [1, 1, 0], "coordinate 2 is the same"),
        ("weights", np.negative, "weights must be zero or more"),
    ],
)
def test_wrong_arrays_are_named(kind, name, change, cause, arrays, tmp_path):
    array = arrays.pop(name)
    path = save(tmp_path / "record", kind, arrays | ({name: change(array)} if change else {}))
    with pytest.raises(mm.InputError, match=f"record: .*{cause}"):
        load_record("gridded", path=path)


@pytest.mark.parametrize("kind", [*ARRAY_FILES, "field"])
@pytest.mark.parametrize("fraction", [0, 0.02, 0.5, 0.97])
def test_a_file_that_is_cut_short_is_named(kind, fraction, arrays, tmp_path):
    content = (path := save(tmp_path / "record", kind, arrays)).read_bytes()
    path.write_bytes(content[: int(fraction * len(content))])
    with pytest.raises(mm.InputError, match="record: "):
        load_record("gridded", path=path)


def test_pickles_are_not_run(arrays, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    path = save(tmp_path / "record", "npz", arrays | {"times": np.array([Trap()] * 5)})
    with pytest.raises(mm.InputError, match="times must be an array of real numbers"):
        load_record("gridded", path=path)
    assert not (tmp_path / "ran").exists()
