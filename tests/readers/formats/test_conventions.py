"""What formats leave to their conventions, in synthetic files."""

import json
from decimal import Decimal

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import meshless_modes as mm
from meshless_modes.readers.read import source_files


@pytest.fixture
def dataset(flow):
    arrays = np.concatenate([flow.positions, flow.velocities], axis=2).T
    variables = {
        name: (("particle", "obs"), one) for name, one in zip("xyzuvw", arrays, strict=True)
    }
    return xr.Dataset(variables | {"time": ("obs", flow.times)})


def named(array, name, **attributes):
    return array.assign_attrs(standard_name=name, **attributes)


@pytest.mark.parametrize("water", ["{way}ward_sea_water_velocity", "{axis}_sea_water_velocity", ""])
def test_the_water_outranks_the_wind(flow, dataset, notes, water):
    plane = dataset[["x", "y", "time"]]
    for role, way, axis in [("u", "east", "x"), ("v", "north", "y")]:
        plane[f"a{role}"] = named(dataset[role] + 8, f"{way}ward_wind")
        name = water.format(way=way, axis=axis)
        plane[f"b{role}" if water else role] = named(dataset[role], name)
    flow.check(particles := mm.read_particles(plane), axes=[0, 1])
    assert "The wind, au, av, is not taken" in notes(particles)
    assert "The wind is taken" in notes(mm.read_particles(plane[["x", "y", "time", "au", "av"]]))
    if water:
        with pytest.raises(mm.InputError, match="u could be 'bu' or 'again'"):
            mm.read_particles(plane.assign(again=plane["bu"]))


@pytest.mark.parametrize(
    ("label", "stated"),
    [("z", {"positive": "Down"}), ("level", {"standard_name": "depth", "units": "m"})],
)
def test_what_is_positive_downward_is_turned(flow, dataset, label, stated):
    turned = dataset.drop_vars("z").assign({label: (-dataset["z"]).assign_attrs(stated)})
    flow.check(mm.read_particles(turned))
    flow.check(mm.read_particles(turned.drop_vars(list("uvw"))))
    flow.check(mm.read_particles(turned.assign(w=(-dataset["w"]).assign_attrs(positive="down"))))


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 30), ("noleap", 28), ("standard", 29)])
def test_calendars_across_files(dataset, tmp_path, calendar, days):
    for month in (2, 3):
        stated = {"units": f"days since 2004-0{month}-01", "calendar": calendar}
        part = dataset.assign(time=("obs", np.arange(5.0), stated))
        part.to_netcdf(tmp_path / f"{month}.nc", engine="scipy")
    times = mm.read_particles(tmp_path).times
    np.testing.assert_allclose(times / 86400, [*range(5), *range(days, days + 5)])


@pytest.mark.parametrize("kind", ["counts", "stated", "starts", "offsets", "indexed"])
def test_rows_end_to_end_by_time(flow, kind):
    table = flow.table("frame", "track", *"xyzuvw").drop([6, 20, 19])
    counts = table.groupby("frame").size().to_numpy()
    data = {name: ("data", table[name]) for name in table if name != "frame"}
    data |= {"time": ("time", flow.times)} | {
        "counts": {"n": ("time", counts)},
        "stated": {"n": ("time", counts, {"ragged_row_count": "at each time"})},
        "starts": {"start": ("time", counts.cumsum() - counts)},
        "offsets": {"offsets": ("edge", np.r_[0, counts.cumsum()])},
        "indexed": {"which": ("data", table["frame"], {"instance_dimension": "time"})},
    }[kind]
    particles = mm.read_particles(xr.Dataset(data))
    assert (particles.counts.tolist(), list(particles.times)) == (list(counts), list(flow.times))
    np.testing.assert_array_equal(particles.values.rows, table[list("uvw")])


@pytest.mark.parametrize("version", [2, 3])
def test_zarr(flow, dataset, tmp_path, version):
    zarr = pytest.importorskip("zarr")
    store = tmp_path / "a" / "out.zarr"
    dataset.to_zarr(store, zarr_format=version, consolidated=False)
    for source in (store, store.parent, store.parent / "*"):
        flow.check(mm.read_particles(source))
    assert set(source_files(store)) == {path for path in store.rglob("*") if path.is_file()}
    plain = {"t": flow.times, "pos": flow.positions, "vel": flow.velocities}
    zarr.save_group(tmp_path / "plain", zarr_format=version, **plain)
    flow.check(mm.read_particles(tmp_path / "plain"))


def test_a_zarr_store_that_asks_for_a_pickle_is_refused(dataset, tmp_path):
    pytest.importorskip("zarr")
    dataset.to_zarr(tmp_path, mode="w", zarr_format=2, consolidated=False)
    stated = json.loads((tmp_path / "x/.zarray").read_text()) | {"filters": [{"id": "pickle"}]}
    (tmp_path / "x/.zarray").write_text(json.dumps(stated))
    with pytest.raises(mm.InputError, match="asks for a pickle"):
        mm.read_particles(tmp_path)


@pytest.mark.parametrize("short", [3, 2])
@pytest.mark.parametrize("first", [True, False])
def test_a_square_entry_is_stored_as_its_neighbours_are(flow, tmp_path, first, short):
    def stored(array):
        return array.T if first else array

    lengths = [short, 5, 5, short, 4, 5, 5]
    tracks = [
        {
            "t": flow.times[:n],
            "pos": stored(flow.positions[:n, at]),
            "vel": stored(flow.velocities[:n, at]),
        }
        for at, n in enumerate(lengths)
    ]
    scipy.io.savemat(tmp_path / "tracks.mat", {"tracks": tracks})
    expected = flow.velocities[np.arange(5)[:, None] < lengths]
    np.testing.assert_array_equal(mm.read_particles(tmp_path / "tracks.mat").values.rows, expected)

    for at, n in enumerate(lengths[:5]):
        np.savez(
            tmp_path / f"{at}.npz",
            pos=stored(flow.positions[at, :n]),
            vel=stored(flow.velocities[at, :n]),
        )
    expected = flow.velocities[np.arange(7) < np.c_[lengths[:5]]]
    np.testing.assert_array_equal(mm.read_particles(tmp_path / "*.npz").values.rows, expected)


@pytest.mark.parametrize("layout", ["matrix", "arrays", "records", "group", "text"])
def test_one_time_under_a_name_of_its_own(flow, tmp_path, layout):
    for at, (time, rows) in enumerate(flow.table().groupby("t")):
        rows = rows.drop(columns="t")
        if layout == "text":
            (tmp_path / f"{at}.csv").write_text(f"# tsim = {time}\n{rows.to_csv(index=False)}")
            continue
        with h5py.File(tmp_path / f"{at}.h5", "w") as file:
            whole = {"matrix": rows.to_numpy(), "records": rows.to_records(index=False)}
            prefix = "cloud/" if layout == "group" else ""
            each = {prefix + name: rows[name] for name in rows}
            file.update({"p": whole[layout]} if layout in whole else each)
            file.attrs["tsim"] = time
    columns = dict(zip("xyzuvw", range(6), strict=True)) if layout == "matrix" else {}
    flow.check(mm.read_particles(tmp_path, columns=columns | {"time": "tsim"}))


def test_the_hint_for_an_oddly_named_array_works(flow):
    data = {"path": flow.positions, "t": flow.times}
    with pytest.raises(mm.InputError, match="x=path_0,y=path_1"):
        mm.read_particles(data)
    columns = {"x": "path_0", "y": "path_1", "z": "path_2"}
    flow.check(mm.read_particles(data, columns=columns))


def save_h5md(path, steps, points, ids=None, fill=None):
    with h5py.File(path, "w") as file:
        file.create_group("h5md")
        group = file.create_group("particles/all")
        group["box/edges"], group["box"].attrs["boundary"] = [10.0, 10], [b"periodic", b"none"]
        for name, values in [("position", points), ("velocity", points + 1), ("id", ids)]:
            if values is not None:
                group.create_dataset(
                    f"{name}/value", data=values, fillvalue=fill if name == "id" else None
                )
                group[f"{name}/step"] = steps
    return mm.read_particles(path)


@pytest.mark.parametrize("fill", [-1, 0, 2**31 - 1])
def test_h5md_rows_whose_id_is_the_fill(rng, tmp_path, fill):
    ids = np.where(np.arange(4) < [[4], [3], [2]], np.arange(1, 5), fill)
    particles = save_h5md(tmp_path / "a.h5", range(3), rng.random((3, 4, 2)), ids, fill)
    assert particles.counts.tolist() == [4, 3, 2]


def test_h5md_positions_are_folded_only_if_they_overflow(rng, tmp_path, notes):
    centred = rng.uniform(-5, 5, (3, 9, 2))
    particles = save_h5md(tmp_path / "a.h5", range(3), centred)
    np.testing.assert_array_equal(list(particles.positions), centred)
    particles = save_h5md(tmp_path / "a.h5", range(3), 4 * centred)
    np.testing.assert_allclose(
        list(particles.positions), np.where([1, 0], 4 * centred % 10, 4 * centred)
    )
    assert "put back into the periodic box" in notes(particles)


@pytest.mark.parametrize("program", ["lammps", "tecplot", "h5md"])
def test_a_clock_that_is_reset_starts_a_run(rng, read, tmp_path, program):
    points, steps = rng.integers(1, 99, (6, 4, 2)) / 10, [0, 100, 200] * 2
    heads = {
        "lammps": "ITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n4\nITEM: BOX BOUNDS pp pp pp\n"
        "0 10\n0 10\n0 10\nITEM: ATOMS x y vx vy\n",
        "tecplot": "ZONE I=4 SOLUTIONTIME={}\n",
    }
    if program == "h5md":
        particles = save_h5md(tmp_path / "a.h5", steps, points)
    else:
        text = "VARIABLES = x y u v\n" if program == "tecplot" else ""
        for step, rows in zip(steps, points, strict=True):
            text += heads[program].format(step) + "".join(f"{x} {y} 1 2\n" for x, y in rows)
        particles = read(text)
    assert len(particles.metadata.runs) == 2
    np.testing.assert_array_equal(list(particles.positions), points)


def test_a_reset_in_a_column_is_named(flow, read, notes):
    table = flow.table("track", *"txyzuvw")
    twice = pd.concat([table, table.assign(x=table["x"] + 50)])
    with pytest.raises(mm.InputError, match=r"clock goes back from 1\.25 to 0\.25"):
        read(twice)
    assert "clock goes back" in notes(read(twice.drop(columns="track")))
    assert len(read(twice.assign(run=np.arange(70) // 35)).metadata.runs) == 2


@pytest.mark.parametrize("program", ["proptv", "table"])
def test_velocities_per_sample_where_frames_are_skipped(flow, tmp_path, program):
    table = flow.table("frame", *"xyzuvw", "track").eval("frame = 2 * frame + 2")
    table[list("uvw")] /= 4
    if program == "table":
        table.to_csv(tmp_path / "tracks.csv")
    else:
        with h5py.File(tmp_path / "tracks.hdf5", "w") as file:
            for track, rows in table.groupby("track"):
                file[f"track_9_{track}"] = np.c_[rows, np.ones((5, 6))]
    flow.check(mm.read_particles(tmp_path, 0.125))
    np.testing.assert_allclose(list(mm.read_particles(tmp_path).values), flow.velocities / 8)


def test_the_pulse_delay_is_assumed_or_given(read, notes):
    text = "frame,x [px],y [px],u [px/frame],v [px/frame]\n0,1,2,4,2\n1,2,1,4,2\n"
    assumed = read(text, 0.1)
    assert "pulse delay is assumed" in notes(assumed)
    given = read(text, 0.1, units={"velocity": "px/250us"})
    np.testing.assert_allclose([assumed.values[1][0], given.values[1][0]], [[40, 20], [16e3, 8e3]])
    assert (given.metadata.value_unit, given.times[1]) == ("px/s", 0.1)
    assert "pulse delay" not in notes(given)


def test_hidden_sheets_and_rows(flow, tmp_path, notes):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        flow.table().assign(u=9).to_excel(book, sheet_name="old", index=False)
        flow.table().to_excel(book, sheet_name="new", index=False)
        book.book.active, book.sheets["old"].sheet_state = 1, "hidden"
        book.sheets["new"].row_dimensions[4].hidden = True
    flow.check(particles := mm.read_particles(tmp_path))
    assert "old (hidden)" in notes(particles)
    assert "rows are hidden" in notes(particles)


@pytest.mark.parametrize("keys", [[], ["t"], ["track"], ["t", "track"]])
@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_data_set_in_parts(flow, tmp_path, keys, suffix):
    pyarrow, datasets = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.dataset")
    table = pyarrow.Table.from_pandas(flow.table("t", "track", *"xyz").sort_values(["track", "t"]))
    sizes = dict.fromkeys(["max_rows_per_file", "max_rows_per_group"], 4 if keys else 15)
    datasets.write_dataset(
        table.drop_columns("__index_level_0__"), tmp_path, format=suffix, partitioning=keys or None,
        partitioning_flavor="hive" if keys else None, **sizes,
    )  # fmt: skip
    (tmp_path / "_SUCCESS").touch()
    for source in (tmp_path, tmp_path / "**" / f"*.{suffix}"):
        particles = mm.read_particles(source)
        by_id = [
            own[np.argsort(ids)]
            for own, ids in zip(particles.values, particles.track_ids, strict=True)
        ]
        np.testing.assert_allclose(by_id, flow.velocities, atol=1e-9)


def test_parquets_other_number_types(flow, tmp_path):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    table = flow.table()
    columns = {
        "t": pyarrow.array([Decimal(time) for time in table["t"]]),
        "pos": pyarrow.array(table[list("xyz")].to_dict("records")),
        "u": pyarrow.array(table["u"].to_numpy(np.float16)),
        "v": pyarrow.array(table["v"]).dictionary_encode(),
        "w": pyarrow.array(table["w"], pyarrow.float32()),
        "id": pyarrow.array(np.tile(range(7), 5), pyarrow.uint8()),
    }
    parquet.write_table(pyarrow.table(columns), tmp_path / "a.parquet")
    flow.check(mm.read_particles(tmp_path))


@pytest.mark.parametrize(
    "name", ["{:g}/cloud.csv", "{:g}/lagrangian/cloud.csv", "t={:g}/a.csv", "{:g}.csv"]
)
def test_times_that_name_folders(flow_at, tmp_path, name):
    flow = flow_at([0, 5e-5, 0.05, 0.1, 0.15, 2, 10])
    for time, rows in flow.table().groupby("t"):
        (path := tmp_path / name.format(time)).parent.mkdir(parents=True, exist_ok=True)
        rows.drop(columns="t").to_csv(path, index=False)
    (tmp_path / "system").mkdir()
    for source in (tmp_path, tmp_path / "*", tmp_path / "**" / "*.csv"):
        flow.check(mm.read_particles(source))


def test_openlpt_checkpoints_in_their_own_folder(flow, tmp_path):
    table = flow.table("track", "frame", *"xyz")
    (tmp_path / "ConvergeTrack").mkdir()
    for name, rows in [
        ("ConvergeTrack/ExitTrack_2", table.query("track < 3")),
        ("ConvergeTrack/LongTrackActive_2", table.query("track >= 3 and frame < 3")),
        ("LongTrackActive_4", table.query("track >= 3")),
    ]:
        header = ["TrackID", "FrameID", "WorldX", "WorldY", "WorldZ"]
        rows.to_csv(tmp_path / f"{name}.csv", index=False, header=header)
    flow.check(mm.read_particles(tmp_path, 0.25), flow.times - 0.25)


def test_a_row_of_totals_does_not_move_the_map(read):
    text = "id,time,lon,lat\n1,0.5,20,40\n1,1.5,20.1,40\n"
    np.testing.assert_array_equal(
        read(text + "Total,,40.1,80\n").values.rows, read(text).values.rows
    )
