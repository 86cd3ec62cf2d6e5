"""Synthetic files in PySPH's layouts, and the pickles that its npz files hold."""

import os
import pickle

import h5py
import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.readers.arrays.pickles import load_plain


def properties(positions, velocities):
    count = len(positions)
    return dict(zip("xyzuvw", np.hstack([positions, velocities]).T, strict=True)) | {
        "V": np.ones(count),
        "p": np.arange(count) / 2,
        "gid": np.full(count, 2**32 - 1, np.uint32),
        "pid": np.zeros(count, np.int32),
        "tag": np.zeros(count, np.int32),
    }


def save_npz(stem, arrays, time):
    particles = {
        name: {"properties": {"x": {"name": "x", "data": None}}, "constants": {}, "arrays": found}
        for name, found in arrays.items()
    }
    solver_data = {"t": np.float64(time), "dt": 0.1, "count": 3}
    np.savez(f"{stem}.npz", version=2, particles=particles, solver_data=solver_data)


def save_hdf5(stem, arrays, time):
    with h5py.File(f"{stem}.hdf5", "w") as file:
        file.create_group("solver_data").attrs.update(t=time, dt=0.1, count=3)
        for name, found in arrays.items():
            for label, values in (found | {"au": np.empty(0)}).items():
                file[f"particles/{name}/arrays/{label}"] = values


@pytest.mark.parametrize("save", [save_npz, save_hdf5])
def test_pysph_output(flow, tmp_path, dropped, notes, save):
    for at, count in enumerate([0, 50, 100, 150, 183]):
        fluid = properties(flow.positions[at] * [1, 1, 0], flow.velocities[at] * [1, 1, 0])
        tank = properties(np.zeros((2, 3)), np.zeros((2, 3)))
        del tank["p"]
        save(tmp_path / f"run_{count}", {"airfoil": tank, "fluid": fluid}, at)
    np.savez(tmp_path / "results.npz", t=flow.times, ke=flow.times)
    particles = mm.read_particles(tmp_path)
    flow.check(particles, times=range(5), axes=[0, 1])
    assert particles.metadata.time_unit != "frame"
    assert particles.track_ids is None
    assert dropped(particles) == {"solid particle": 10}
    assert "Taken as solid: airfoil" in notes(particles)
    assert "results.npz" in notes(particles)
    pressure = mm.read_particles(tmp_path, columns={"values": "p"})
    np.testing.assert_array_equal(pressure.values[1][:, 0], np.arange(7) / 2)


class Calls:
    def __init__(self, function, *arguments):
        self.call = (function, arguments)

    def __reduce__(self):
        return self.call


def test_a_file_with_any_other_global_is_refused_and_not_run(tmp_path):
    marker = tmp_path / "marker"
    save_npz(tmp_path / "run_0", {"fluid": {"x": Calls(os.mkdir, str(marker))}}, 0)
    with pytest.raises(mm.InputError, match=r"run_0\.npz: holds a pickle that asks for \w+\.mkdir"):
        mm.read_particles(tmp_path)
    assert not marker.exists()
    # NumPy's own loader does run it, so the marker could have appeared.
    with np.load(tmp_path / "run_0.npz", allow_pickle=True) as file:
        file["particles"]
    assert marker.exists()


@pytest.mark.parametrize("function", [len, getattr, np.load, np.frombuffer, np.memmap])
def test_other_globals_of_python_and_numpy_are_refused(function):
    with pytest.raises(mm.InputError, match="no code is run"):
        load_plain(pickle.dumps(Calls(function, "nothing")))


def test_bytes_never_become_objects():
    with pytest.raises(mm.InputError, match="damaged pickle"):
        load_plain(pickle.dumps(Calls(np.ndarray, (1,), "O", bytes(8))))


@pytest.mark.parametrize("protocol", [2, 3, 4, 5])
def test_plain_data_is_rebuilt(protocol, rng):
    data = {
        "fortran": np.asfortranarray(rng.normal(size=(3, 4))),
        "big-endian": np.arange(5, dtype=">i4"),
        "others": [np.float32(1.5), (None, "é", b"\xff", True), np.array(["ab", "c"]), np.empty(0)],
    }
    np.testing.assert_equal(load_plain(pickle.dumps(data, protocol)), data)


def test_every_cut_of_a_pickle_is_refused():
    whole = pickle.dumps({"x": np.arange(3.0)})
    for cut in range(len(whole)):
        with pytest.raises(mm.InputError):
            load_plain(whole[:cut])
