"""Plain arrays in npz, MAT and HDF5 files, and flowtracks' table."""

import h5py
import numpy as np
import pytest
import scipy.io

import meshless_modes as mm


def save_hdf5(path, tree):
    def fill(group, tree):
        for name, node in tree.items():
            if isinstance(node, dict):
                fill(group.create_group(name), node)
            else:
                group[name] = node

    with h5py.File(path, "w") as file:
        fill(file, tree)


def save_mat73(path, tree):
    """MATLAB's -v7.3 layout: a text header, transposed matrices, and cells by reference."""

    def put(group, name, node):
        if isinstance(node, dict):
            struct = group.create_group(name)
            for field, value in node.items():
                put(struct, field, value)
        elif node.dtype == object:
            store = group.file.require_group("#refs#")
            items = [put(store, str(len(store)), item).ref for item in node]
            group.create_dataset(name, data=[items], dtype=h5py.ref_dtype)
        else:
            group[name] = np.atleast_2d(node).T
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, node in tree.items():
            put(file, name, node)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "run.npz": lambda path, tree: np.savez(path, **tree),
    "run.mat": scipy.io.savemat,
    "run_v73.mat": save_mat73,
    "run.h5": save_hdf5,
}


def cells(items):
    return np.fromiter(items, object)


def split(flow, change=np.asarray):
    both = np.concatenate([flow.positions, flow.velocities], axis=2)
    return {name: change(both[..., at]) for at, name in enumerate("xyzuvw")}


LAYOUTS = {
    "columns": lambda f: {name: column.to_numpy() for name, column in f.table().items()},
    "vectors": lambda f: {
        "time": f.times.repeat(7),
        "positions": f.positions.reshape(-1, 3),
        "velocities": f.velocities.reshape(-1, 3),
    },
    "vectors lying down": lambda f: {
        "time": f.times.repeat(7),
        "pos": f.positions.reshape(-1, 3).T,
        "vel": f.velocities.reshape(-1, 3).T,
    },
    "snapshots by particles": lambda f: split(f) | {"t": f.times, "image": np.ones((9, 9))},
    "particles by snapshots": lambda f: split(f, np.transpose) | {"t": f.times},
    "stacks": lambda f: {"times": f.times, "positions": f.positions, "velocity": f.velocities},
    "stacks with time last": lambda f: {
        "t": f.times,
        "x": f.positions.transpose(1, 2, 0),
        "u": f.velocities.transpose(1, 2, 0),
    },
    "tracks without velocities": lambda f: {"t": f.times, "xyz": f.positions},
    "struct": lambda f: {"run": split(f) | {"t": f.times}},
    "cells": lambda f: split(f, cells) | {"t": f.times},
    "cells of vectors": lambda f: {
        "t": f.times,
        "pos": cells(f.positions),
        "vel": cells(f.velocities),
    },
    "groups": lambda f: {
        f"step{8 + at}": {"t": np.array(t), "pos": f.positions[at], "vel": f.velocities[at]}
        for at, t in enumerate(f.times)
    },
    "a group for each track": lambda f: {
        f"track{8 + at}": {"t": f.times, "pos": f.positions[:, at]} for at in range(7)
    },
}


@pytest.mark.parametrize(
    ("name", "layout"),
    [(n, layout) for n in SAVERS for layout in LAYOUTS if n != "run.h5" or "cells" not in layout],
)
def test_layouts(flow, tmp_path, name, layout):
    SAVERS[name](tmp_path / name, LAYOUTS[layout](flow))
    flow.check(mm.read_particles(tmp_path))


@pytest.mark.parametrize("name", SAVERS)
def test_a_file_for_each_frame_with_any_count(tmp_path, rng, name):
    frames = [rng.normal(size=(2, count, 3)) for count in (4, 3, 0, 1, 2, 5)]
    for at, (x, u) in enumerate(frames):
        SAVERS[name](tmp_path / f"{at + 8}{name}", {"positions": x, "velocities": u})
    particles = mm.read_particles(tmp_path)
    assert particles.times.tolist() == [8, 9, 11, 12, 13]
    rows = [particles.positions.rows, particles.values.rows]
    np.testing.assert_array_equal(rows, np.concatenate(frames, axis=1))


@pytest.mark.parametrize("name", SAVERS)
def test_own_names_and_indices(flow, tmp_path, name):
    path, table = tmp_path / name, flow.table()
    roles = ["time", *"xyzuvw"]
    SAVERS[name](path, {f"my{label}": column.to_numpy() for label, column in table.items()})
    flow.check(mm.read_particles(path, columns={role: f"my{role[0]}" for role in roles}))
    with pytest.raises(mm.InputError, match=f"{name}: cannot tell which arrays .* myx"):
        mm.read_particles(path)
    SAVERS[name](path, {"data": table.to_numpy()})
    flow.check(mm.read_particles(path, columns={role: at for at, role in enumerate(roles)}))
    SAVERS[name](
        path, {"t": flow.times, "P": flow.positions, "Q": flow.velocities, "A": -flow.positions}
    )
    parts = [f"{vector}_{at}" for vector in "PQ" for at in range(3)]
    flow.check(mm.read_particles(path, columns=dict(zip("xyzuvw", parts, strict=True))))


@pytest.mark.parametrize("name", SAVERS)
def test_cut_files_are_named(flow, tmp_path, name):
    path = tmp_path / name
    SAVERS[name](path, LAYOUTS["columns"](flow))
    whole = path.read_bytes()
    for cut in (200, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:cut])
        with pytest.raises(mm.InputError, match=f"{name}: is damaged or cut short"):
            mm.read_particles(path)


def test_matlab_struct_array_of_tracks(flow, tmp_path):
    tracks = np.empty(7, [(name, object) for name in ("X", "Y", "Z", "T")])
    for at in range(7):
        tracks[at] = (*flow.positions[:, at].T, flow.times)
    scipy.io.savemat(tmp_path / "tracks.mat", {"tracks": tracks})
    flow.check(mm.read_particles(tmp_path))


def test_padding_with_nan_is_dropped(flow, tmp_path, dropped):
    padded = split(flow, lambda array: np.pad(array, [(0, 0), (0, 2)], constant_values=np.nan))
    np.savez(tmp_path / "run.npz", **padded)
    particles = mm.read_particles(tmp_path)
    flow.check(particles, times=range(5))
    assert dropped(particles) == {"NaN, infinite or missing value": 10}


@pytest.mark.parametrize("label", ["t", "w"])
def test_an_array_that_does_not_fit_is_named(flow, tmp_path, label):
    np.savez(tmp_path / "run.npz", **LAYOUTS["columns"](flow) | {label: np.ones(34)})
    with pytest.raises(mm.InputError, match=rf"run.npz: '{label}' has shape \(34,\)"):
        mm.read_particles(tmp_path)


def test_hdf5_attributes(flow, tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        for at, time in enumerate(flow.times):
            step = file.create_group(f"Step#{at + 8}")
            step.attrs["TimeValue"] = time
            step.create_dataset("position", data=flow.positions[at]).attrs["units"] = "mm"
            step.create_dataset("velocity", data=flow.velocities[at] / 1e3).attrs["units"] = "m/s"
    flow.check(mm.read_particles(tmp_path))


@pytest.mark.parametrize("clock", ["frames", "seconds", "frames at a rate of 1"])
def test_flowtracks(flow, tmp_path, dropped, clock):
    rows = np.zeros(36, [("trajid", "i8"), ("velocity", "3f8"), ("pos", "3f8"), ("time", "f8")])
    rows["trajid"][:35] = np.tile(np.arange(7), 5)
    rows["pos"][:35] = flow.positions.reshape(-1, 3)
    rows["velocity"][:35] = flow.velocities.reshape(-1, 3) / (4 if "rate" in clock else 1)
    rows["time"][:35] = flow.times.repeat(7) * (1 if clock == "seconds" else 4)
    save_hdf5(tmp_path / "particles.h5", {"particles": rows})
    particles = mm.read_particles(tmp_path, None if clock == "seconds" else 0.25)
    flow.check(particles)
    assert (particles.metadata.time_unit, particles.metadata.value_unit) == ("s", "m/s")
    assert dropped(particles) == {"zero in place of a velocity": 1}
