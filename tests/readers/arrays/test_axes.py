"""Which axis of an array is time, and what attributes say of its numbers."""

import h5py
import numpy as np
import pytest
import xarray as xr

import meshless_modes as mm
from meshless_modes.study.cases.gridded import read_gridded


def drifting(rng, n_t, n):
    """Positions, (n_t, n, 2), that move by (0.05, 0.02) a frame."""
    return rng.uniform(0, 10, (n, 2)) + np.arange(n_t)[:, None, None] * [0.05, 0.02]


def waves(x, y, t):
    return np.sin(x + 3 * t), np.cos(y - 2 * t)


@pytest.mark.parametrize("shape", [(10, 200), (200, 10), (20, 20)])
@pytest.mark.parametrize("swapped", [False, True])
def test_tracks_show_which_axis_is_time(rng, shape, swapped):
    positions = drifting(rng, *shape)
    particles = mm.read_particles({"positions": positions.swapaxes(0, swapped * 1)})
    np.testing.assert_array_equal(list(particles.positions), positions)
    np.testing.assert_allclose(particles.values.rows, np.tile([0.05, 0.02], (np.prod(shape), 1)))


def test_tracers_seeded_on_a_lattice():
    start = np.mgrid[:8, :9].reshape(2, -1).T
    positions = start + np.arange(30)[:, None, None] * [0.3, 0.1]
    for array in (positions, positions.swapaxes(0, 1)):
        np.testing.assert_array_equal(list(mm.read_particles({"pos": array}).positions), positions)


@pytest.mark.parametrize("swapped", [False, True])
def test_independent_snapshots_show_it_by_their_coherence(rng, swapped):
    x, y = rng.uniform(0, 4, (2, 40, 90))
    arrays = dict(zip("xyuv", [x, y, *waves(x, y, np.arange(40)[:, None])], strict=True))
    particles = mm.read_particles({name: a.T if swapped else a for name, a in arrays.items()})
    np.testing.assert_array_equal(np.array(list(particles.positions))[..., 0], x)


def test_with_no_sign_time_is_first_unless_the_array_is_square(rng, notes):
    arrays = dict(zip("xyuv", rng.normal(size=(4, 30, 50)), strict=True))
    assert "with time first. If time comes second" in notes(mm.read_particles(arrays))
    assert len(mm.read_particles(arrays, columns={"frame": "axis1"})) == 50
    square = {name: array[:, :30] for name, array in arrays.items()} | {"t": np.arange(30) / 4}
    with pytest.raises(mm.InputError, match=r"frame=axis0.*frame=axis1"):
        mm.read_particles(square)
    for axis in (0, 1):
        particles = mm.read_particles(square, columns={"frame": f"axis{axis}"})
        np.testing.assert_array_equal(particles.values[3][:, 0], square["u"].take(3, axis))
        assert particles.times[3] == 0.75


def test_a_curved_grid_could_be_a_line_of_tracers():
    radius, angle = np.meshgrid(np.linspace(1, 2, 12), np.linspace(0, 2, 16))
    arrays = {"x": radius * np.cos(angle), "y": radius * np.sin(angle), "u": radius, "v": angle}
    with pytest.raises(mm.InputError, match=r"16 snapshots \(frame=axis0\).* grid \(frame=none\)"):
        mm.read_particles(arrays)
    assert mm.read_particles(arrays, columns={"frame": None}).counts.tolist() == [192]


X, Y, TIMES = np.linspace(0, 1, 6), np.linspace(2, 3, 4), np.arange(5) / 4
T3, Y3, X3 = np.meshgrid(TIMES, Y, X, indexing="ij")
U3, V3 = waves(X3, Y3, T3)
FIXED = {
    "points": {
        "x": X3[0].ravel(),
        "y": Y3[0].ravel(),
        "u": U3.reshape(5, -1),
        "v": V3.reshape(5, -1),
    },
    "points, time last": {
        "pos": np.stack([X3[0].ravel(), Y3[0].ravel()], -1),
        "vel": np.stack([U3.reshape(5, -1).T, V3.reshape(5, -1).T], -1),
    },
    "meshgrid": {"x": X3[0], "y": Y3[0], "u": U3, "v": V3},
    "meshgrid, time last": {"x": X3[0].T, "y": Y3[0].T, "u": U3.T, "v": V3.T},
    "a meshgrid for each time": {"x": X3, "y": Y3, "u": U3, "v": V3},
    "axes": {"x": X, "y": Y, "u": U3, "v": V3},
}


@pytest.mark.parametrize("layout", FIXED)
@pytest.mark.parametrize("clock", [{"t": TIMES}, {}])
def test_fixed_points(layout, clock):
    particles = mm.read_particles(FIXED[layout] | clock, None if clock else 0.25)
    assert particles.counts.tolist() == [24] * 5
    expected = waves(*particles.positions.rows.T, particles.times.repeat(24))
    np.testing.assert_allclose(particles.values.rows.T, expected)


@pytest.mark.parametrize("points", [{"x": X3[0], "y": Y3[0]}, {"x": X, "y": Y}])
def test_one_field_on_a_grid_is_one_snapshot(points):
    particles = mm.read_particles(points | {"u": U3[0], "v": V3[0]})
    assert particles.counts.tolist() == [24]
    np.testing.assert_allclose(particles.values.rows.T, waves(*particles.positions.rows.T, 0))


@pytest.fixture
def dataset(flow_at):
    """Square, and with the velocities transposed, so that only the names tell the axes."""
    flow = flow_at(np.arange(1, 8) / 4)
    arrays = {a: (("obs", "trajectory"), flow.positions[..., at]) for at, a in enumerate("xyz")}
    arrays |= {c: (("trajectory", "obs"), flow.velocities[..., at].T) for at, c in enumerate("uvw")}
    return flow, xr.Dataset(arrays | {"time": ("obs", flow.times * 1e3, {"units": "ms"})})


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy", "netcdf4", None])
def test_netcdf_conventions(dataset, tmp_path, dropped, engine):
    flow, data = dataset
    data["u"][2, 3] = np.nan
    data["v"].attrs["valid_max"], data["v"][4, 5] = 100.0, 101.0
    packed = {"dtype": "int16", "scale_factor": 1 / 64, "add_offset": 1.0, "_FillValue": -999}
    if engine == "netcdf4":
        pytest.importorskip("netCDF4")
    if engine:
        data.to_netcdf(tmp_path / "run.nc", engine=engine, encoding={"u": packed})
    particles = mm.read_particles(tmp_path if engine else data)
    assert dropped(particles) == {"NaN, infinite or missing value": 2}
    np.testing.assert_allclose(particles.times, flow.times)
    at = np.repeat(np.arange(7), particles.counts), particles.track_ids.rows
    np.testing.assert_allclose(particles.values.rows, flow.velocities[at])
    np.testing.assert_allclose(particles.positions.rows, flow.positions[at])


def test_hdf5_with_the_same_attributes(flow, tmp_path, dropped):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        for name, column in flow.table().items():
            file.create_dataset(name, data=np.append(column, [1, 1]), fillvalue=-77)
        file["u"][...] = (file["u"][()] - 3) * 2
        file["u"].attrs.update({"scale_factor": 0.5, "add_offset": 3.0, "missing_value": -999.0})
        file["u"][-1], file["x"][-2] = -999, -77
    particles = mm.read_particles(tmp_path)
    flow.check(particles)
    assert dropped(particles) == {"NaN, infinite or missing value": 2}


@pytest.mark.parametrize("kind", ["contiguous", "indexed"])
def test_ragged_trajectories(flow, tmp_path, kind):
    table = flow.table("t", "track", *"xyz")
    table = table.sort_values("track", kind="stable") if kind == "contiguous" else table
    data = xr.Dataset({name: ("obs", table[name]) for name in "txyz"})
    data["name"] = ("buoy", [f"b{at}" for at in range(7)], {"cf_role": "trajectory_id"})
    if kind == "contiguous":
        data["count"] = ("buoy", [5] * 7, {"sample_dimension": "obs"})
    else:
        data["which"] = ("obs", table["track"], {"instance_dimension": "buoy"})
    data.to_netcdf(tmp_path / "run.nc", engine="h5netcdf")
    flow.check(mm.read_particles(tmp_path))


@pytest.mark.parametrize("ids", [{"ntraj": np.arange(7)}, {"Ntrack": np.arange(7).repeat(5)}])
def test_4d_ptv(flow, ids):
    table = flow.table("frame", "track", *"xyz").sort_values("track", kind="stable")
    arrays = {name: table[name].to_numpy()[None] for name in "xyz"} | {"frames": table["frame"] + 1}
    flow.check(mm.read_particles(arrays | ids | {"L": np.full((1, 7), 5.0)}, 0.25))


def test_a_dimension_of_runs(dataset):
    flow, data = dataset
    particles = mm.read_particles(xr.concat([data, data], "run", data_vars=list("xyzuvw")))
    assert [run.name for run in particles.metadata.runs] == ["0", "1"]
    flow.check(particles.select(slice(7)))


@pytest.mark.parametrize("start", [(4.0, 60.0), (179.9, -35.0), (359.9, 0.0)])
def test_drifters_against_geodesics(rng, notes, start):
    """Within 30 km of the middle the plane shortens lengths by 1e-5, and turns north by 0.01."""
    earth = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    lon, lat = (np.tile(at + rng.uniform(-0.1, 0.1, (9, 1)), 6) for at in start)
    travelled = np.tile(0.5 * 3600 * np.arange(6), (9, 1))
    lon, lat, back = earth.fwd(lon, lat, np.full_like(lon, 60), travelled)
    heading = np.radians(back + 180)
    arrays = {
        "lon": lon % 360,
        "lat": lat,
        "ve": 0.5 * np.sin(heading),
        "vn": 0.5 * np.cos(heading),
    }
    data = xr.Dataset(
        {name: (("drifter", "time"), array) for name, array in arrays.items()},
        {"time": np.datetime64("2020-01-01") + np.arange(6) * np.timedelta64(1, "h")},
    )
    measured, differenced = mm.read_particles(data), mm.read_particles(data[["lon", "lat"]])
    assert measured.times.tolist() == [3600 * hour for hour in range(6)]
    assert (differenced.metadata.value_unit, "projected" in notes(measured)) == ("m/s", True)
    np.testing.assert_allclose(np.linalg.norm(differenced.values.rows, axis=1), 0.5, 1e-4)
    np.testing.assert_allclose(measured.values.rows, differenced.values.rows, atol=5e-5)
    np.testing.assert_allclose(measured.values.rows[0], [0.5 * 0.75**0.5, 0.25], atol=5e-3)


def test_drifters_all_over_the_globe_keep_their_degrees_on_request(read):
    text = "t,lon,lat,u,v\n0.5,10,20,1,2\n0.5,150,-40,3,4\n"
    with pytest.raises(mm.InputError, match="give x=lon and y=lat"):
        read(text)
    assert read(text, columns={"x": "lon", "y": "lat"}).positions[0].tolist() == [
        [10, 20],
        [150, -40],
    ]


def test_a_grid_that_follows_rough_ground_is_not_taken_for_tracks():
    y, x = np.mgrid[:12, :16]
    with pytest.raises(mm.InputError, match="or one grid"):
        mm.read_particles({"x": x, "y": y * (1 + 0.1 * np.sin(1.5 * x)), "u": x, "v": y})


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_what_netcdf_never_wrote_is_missing(flow, tmp_path, dropped, kind):
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "run.nc", "w", format=kind) as file:
        axes = file.createDimension("obs", 6), file.createDimension("traj", 7)
        file.createVariable("time", "f8", axes)[:5] = np.tile(flow.times, (7, 1)).T
        for at, name in enumerate("xyz"):
            file.createVariable(name, "i4", axes).scale_factor = 1 / 128
            file[name][:5] = flow.positions[..., at]
    flow.check(particles := mm.read_particles(tmp_path))
    assert dropped(particles) == {"NaN, infinite or missing value": 7}


def test_an_ocean_model_on_a_flat_grid():
    fields = {"uo": U3, "vo": V3}
    data = xr.Dataset(
        {name: (("time", "lat", "lon"), field) for name, field in fields.items()},
        {"time": TIMES, "lon": ("lon", X, {"units": "m"}), "lat": ("lat", Y, {"units": "m"})},
    )
    particles = mm.read_particles(data)
    expected = waves(*particles.positions.rows.T, particles.times.repeat(24))
    np.testing.assert_allclose(particles.values.rows.T, expected)


def test_a_gridded_case_is_unpacked_and_its_fills_are_seen(tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.update(times=[0, 1], points=np.eye(2), values=np.array([[2, 4], [6, -999]], "i2"))
        file["values"].attrs.update(scale_factor=0.5, _FillValue=np.int16(-999))
    field = read_gridded(tmp_path / "run.h5")
    assert field.coefficients[0].ravel().tolist() == [1, 2]
    with pytest.raises(mm.InputError, match="fill the gaps"):
        field.coefficients[1]


def test_a_stated_time_outranks_names_and_a_date_of_saving_is_none(dataset, flow):
    data = dataset[1].rename(time="ocean_clock").assign(T=dataset[1]["x"] + 300.5)
    data["ocean_clock"].attrs["standard_name"] = "time"
    dataset[0].check(mm.read_particles(data))
    saved = {"timestamp": np.array(["2026-01-01"]), "t": flow.times, "pos": flow.positions}
    flow.check(mm.read_particles(saved))
