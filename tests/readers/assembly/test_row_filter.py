"""Solids, phases and parked particles, in synthetic records."""

import h5py
import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.readers.assembly import windows


def warned(particles):
    return " ".join(particles.metadata.settings["read"]["warnings"])


def with_column(flow, label, of_tracks):
    return flow.table().assign(**{label: np.tile(of_tracks, 5)})


def check(flow, particles, fluid, solid):
    np.testing.assert_allclose(list(particles.values), flow.velocities[:, fluid])
    if solid:
        np.testing.assert_allclose(list(particles.solids), flow.positions[:, solid])
    else:
        assert particles.solids is None


@pytest.mark.parametrize("label", ["Boundary", "is_solid", "wall"])
def test_a_flag_marks_the_solids(flow, read, label):
    table = with_column(flow, label, [0, 0, 1, 0, 0, 2, 0])
    check(flow, read(table), [0, 1, 3, 4, 6], [2, 5])
    check(flow, read(table, columns={"fluid": None}), range(7), [])
    check(flow, read(with_column(flow, label, np.arange(7) / 3)), range(7), [])  # a distance


def test_solids_follow_the_plane_the_windows_and_the_files(flow, read, tmp_path, monkeypatch):
    monkeypatch.setattr(windows, "SAMPLE_ROWS", 10)
    monkeypatch.setattr(windows, "WINDOW_ROWS", 7)
    monkeypatch.setattr(windows, "FEWEST_SNAPSHOTS", 1)
    table = with_column(flow, "Boundary", [0] * 5 + [1] * 2).assign(y=0.0)
    table.loc[7:11, "u"] = np.nan  # The second snapshot has solids alone.
    particles = read(table, store=tmp_path / "store")
    expected = flow.positions[[0, 2, 3, 4], 5:][..., [0, 2]]
    np.testing.assert_allclose(list(particles.solids), expected)
    for name in ("1.h5", "2.h5"):
        particles.save(tmp_path / name)
    np.testing.assert_allclose(list(mm.read_particles(tmp_path / "*.h5").solids), [*expected] * 2)


def test_another_solvers_codes_are_asked_for(flow, read, dropped):
    table = with_column(flow, "Type", [1, 1, 1, 1, 2, 2, 3]).assign(Rhop=1000)
    with pytest.raises(mm.InputError, match=r"1 \(4 a snapshot\), 2 \(2 a.*phase=Type and fluid="):
        read(table[:7])
    for solid in ("2+3", [2, 3]):
        particles = read(table, columns={"phase": "Type", "fluid": 1, "solid": solid})
        check(flow, particles, range(4), [4, 5, 6])
    assert dropped(read(table, columns={"phase": "Type", "fluid": 3})) == {"another phase": 30}
    with pytest.raises(mm.InputError, match=r"holds 1 \(4 a snapshot\).* and no '4'"):
        read(table, columns={"phase": "Type", "fluid": 4})
    assert "Most rows are dropped" in warned(read(table.assign(Idp=np.tile(range(7), 5))))


def test_two_fluids_in_a_table(flow, read):
    table = with_column(flow, "material", ["water"] * 3 + ["air"] * 2 + ["wall"] * 2)
    check(flow, both := read(table), range(5), [5, 6])
    assert "air (2 a snapshot), water (3 a snapshot)" in warned(both)
    check(flow, air := read(table, columns={"phase": "material", "fluid": "air"}), [3, 4], [5, 6])
    assert not warned(air)
    assert not warned(read(flow.table().eval("phase = 360 * t")))  # the phase of a cycle
    for columns in ({"fluid": "air"}, {"solid": "wall"}):
        with pytest.raises(mm.InputError, match="that column as phase"):
            read(table, columns=columns)


@pytest.mark.parametrize("program", ["pysph", "h5md"])
def test_two_fluids_in_groups(flow, tmp_path, program):
    groups = {"water": [0, 1, 2], "air": [3, 4], "wall": [5, 6]}
    for at, time in enumerate(flow.times if program == "pysph" else []):
        with h5py.File(tmp_path / f"run_{at}.hdf5", "w") as file:
            file.create_group("solver_data").attrs["t"] = time
            for name, rows in groups.items():
                numbers = np.c_[
                    flow.positions[at, rows], flow.velocities[at, rows], range(len(rows))
                ]
                for label, column in zip([*"xyzuvw", "gid"], numbers.T, strict=True):
                    file[f"particles/{name}/arrays/{label}"] = column
    for name, rows in groups.items() if program == "h5md" else []:
        with h5py.File(tmp_path / "run.h5", "a") as file:
            file.require_group("h5md")
            group = file.create_group(f"particles/{name}")
            group["position/value"], group["position/step"] = flow.positions[:, rows], range(5)
            group["position/time"] = flow.times
    both = mm.read_particles(tmp_path)
    assert "Several phases" in warned(both)
    assert len(set(both.track_ids.rows)) == 5
    for name in ("water", "air"):
        particles = mm.read_particles(tmp_path, columns={"phase": "group", "fluid": name})
        check(flow, particles, groups[name], [5, 6])


@pytest.mark.parametrize(("place", "size"), [(4.5e15, 1), (-999, 1), (-999, 500), (1e6, 500)])
@pytest.mark.parametrize("n_parked", [1, 10, 55])
@pytest.mark.parametrize("axes", [["x"], ["x", "y"]])
def test_parked_particles(rng, dropped, place, size, n_parked, axes):
    n_parked = min(n_parked, 20) if axes == ["x"] and place > 0 else n_parked
    table = pd.DataFrame(size * rng.random((280, 4)), columns=list("xyuv"))
    table["frame"], is_parked = np.arange(280) // 70, np.arange(280) % 70 < n_parked
    table.loc[is_parked, axes] = place
    particles = mm.read_particles(table)
    assert dropped(particles) == {"parked far from all others": 4 * n_parked}
    np.testing.assert_array_equal(particles.positions.rows, table[~is_parked][["x", "y"]])
    assert ("Most rows" in warned(particles)) == (n_parked > 35)


def test_a_crowd_at_the_origin_is_parked(rng, dropped):
    table = pd.DataFrame(2 + rng.random((280, 4)), columns=list("xyuv"))
    table[np.arange(280) % 70 < 9] = 0
    particles = mm.read_particles(table.assign(frame=np.arange(280) // 70))
    assert dropped(particles) == {"parked far from all others": 36}


def test_a_plume_a_distant_cloud_and_a_real_999_are_not_parked(rng, dropped):
    plume = np.exp(2 * rng.normal(size=(2000, 1))) * rng.normal(size=(2000, 4))
    pixels = rng.integers(0, 1024, (9000, 4))
    clouds = rng.random((200, 4)) + 5000 * (np.arange(200) < 30)[:, None]
    for rows in (plume, clouds, pixels):
        assert not dropped(mm.read_particles(pd.DataFrame(rows, columns=list("xyuv"))))


@pytest.mark.parametrize(("label", "good"), [("isNaN", 0), ("is_masked", 0), ("alive", 1)])
def test_rows_that_the_file_marks_as_absent(flow, read, label, good):
    check(flow, read(with_column(flow, label, [good] * 5 + [1 - good] * 2)), range(5), [])


def test_a_row_that_is_repeated_with_fewer_digits(flow_at, read, dropped):
    flow = flow_at(np.arange(1, 6) / 7)
    table = flow.table("t", "track", *"xyz")
    particles = read(pd.concat([table, table.round(dict.fromkeys("xyz", 2))]))
    flow.check(particles)
    assert dropped(particles) == {"repeated row": 35}
