"""Fields and modes as xarray's datasets, netCDF and VTK, against a rotation in closed form."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr

import meshless_modes as mm
from meshless_modes.exports.files.tables import amplitude_table
from meshless_modes.model import grids
from meshless_modes.model.runs import end_to_end
from meshless_modes.model.splines import SplineSpace, nodes_of
from meshless_modes.support.arrays import LazyRows

TIMES = np.arange(32) / 8
RATES = 2 + np.cos(2 * np.pi * TIMES) + np.sin(4 * np.pi * TIMES) / 2


def rotation(dim=2):
    """About the z axis, past a ball, with a temperature of 300 + x sin(2 pi t)."""
    domain = mm.Box([0] * dim, [2, 1, 1][:dim], [mm.Ball([1, 0.5], 0.2)])
    space = SplineSpace.on(tuple(map(np.linspace, *domain.bounds, [9, 5, 4])), domain)
    x, y, *_ = space.nodes.T
    velocity = np.multiply.outer(RATES, np.column_stack([-y, x, 0 * x][:dim]))
    heat = 300 + np.outer(np.sin(2 * np.pi * TIMES), x)[..., None]
    names, units = (*"uvw"[:dim], "T"), (*["m/s"] * dim, "K")
    metadata = mm.Metadata("m", "s", components=names, value_units=units, synthetic=True)
    field = mm.Field(TIMES, np.concatenate([velocity, heat], axis=-1), space, metadata=metadata)
    return field.without_mean().with_reference(0.4, 2)


def read_with_vtk(path):
    library = pytest.importorskip("vtkmodules.vtkIOXML")
    from vtkmodules.util.numpy_support import vtk_to_numpy

    kind = {".vti": "ImageData", ".vtr": "RectilinearGrid"}[path.suffix]
    reader = getattr(library, f"vtkXML{kind}Reader")()
    reader.SetFileName(str(path))
    reader.Update()
    lattice = reader.GetOutput()
    points = np.array([lattice.GetPoint(at) for at in range(lattice.GetNumberOfPoints())])
    return points, {
        data.GetArrayName(at): vtk_to_numpy(data.GetArray(at))
        for data in (lattice.GetPointData(), lattice.GetFieldData())
        for at in range(data.GetNumberOfArrays())
    }


@pytest.mark.parametrize("dim", [2, 3])
def test_a_dataset_has_named_axes_units_and_nan_in_a_body(dim):
    data = rotation(dim).to_xarray(11, vorticity=True)
    assert data.u.dims == ("time", *"zyx"[-dim:])
    assert (data.sizes["x"], data.sizes["y"]) == (11, 6)
    is_fluid, rate = np.hypot(data.x - 1, data.y - 0.5) > 0.2, xr.DataArray(RATES, dims="time")
    spin = "vorticity" if dim == 2 else "vorticity_z"
    for name, expected, unit in [
        ("u", -rate * data.y, "m/s"),
        ("T", 300 + data.x * np.sin(2 * np.pi * data.time), "K"),
        (spin, 2 * rate, "1/s"),
        ("Q", rate**2, "(1/s)^2"),
    ]:
        assert abs(data[name] - expected).max() < 1e-9
        assert (data[name].notnull() == is_fluid).all()
        assert data[name].units == unit
    assert (data.fluid == is_fluid).all()
    assert (data.x.units, data.time.units, data.x_scaled.long_name) == ("m", "s", "x/D")
    assert data.x_scaled[-1] == 5


def test_a_gridded_field_keeps_its_lattice_and_its_holes(rng):
    lines = np.array([0, 1, 3.0, 4]), np.arange(3.0)
    points, values = nodes_of(lines)[1:], rng.normal(size=(2, 11, 2))
    metadata = mm.Metadata(components=("a/b", "x"))
    field = mm.Field.from_grid([0, 1], points, values, metadata=metadata)
    found = field.to_xarray()["a_b"].transpose("time", "x", "y").values.reshape(2, -1)
    np.testing.assert_allclose(found, np.hstack([np.full((2, 1), np.nan), values[..., 0]]))
    between = field.to_xarray({"x": [0.5, 2, 5], "y": 0.5}).x_
    assert between.notnull()[0, 0].values.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        (1, "at least 2"),
        ({"y": 0}, r"write \[0\]"),
        ([5], "each of x, y"),
        ({"z": 3}, "axes are x, y"),
        ([[1, 0], 4], "x must increase"),
        ([[7, 8], 4], "no node"),
        (10**6, "coarser grid"),
    ],
)
def test_a_grid_that_cannot_be_used_is_refused(grid, cause):
    with pytest.raises(mm.InputError, match=cause):
        rotation().to_xarray(grid)


@pytest.mark.parametrize("decompose", [mm.pod, mm.mpod, mm.dmd])
def test_a_dataset_of_modes_rebuilds_the_field(decompose):
    field = rotation()
    given = {"variant": "optimised", "rank": 4} if decompose is mm.dmd else {}
    modes = decompose(field, **given)
    data, whole = modes.to_xarray(9, vorticity=True), field.to_xarray(9, vorticity=True)
    for name in "v", "T", "vorticity":
        rebuilt = data[f"mean_{name}"] + (data[name] * data.amplitude * data.temporal).sum("mode")
        assert abs(rebuilt - whole[name]).max() < 1e-5
    assert data["T"].units == data.mean_T.units == "K"
    xr.testing.assert_allclose(modes.to_field().to_xarray(9, vorticity=True), whole, atol=1e-5)
    if decompose is mm.dmd:
        assert sorted(data.strouhal.values) == pytest.approx([-0.4, -0.2, 0.2, 0.4])
        np.testing.assert_array_equal(amplitude_table(modes).strouhal, data.strouhal)


def test_townes_modes_are_labelled_by_frequency_and_rebuild_a_band():
    modes = mm.spod_towne(rotation(), 8, window="box")
    data = modes.to_xarray(([0.5], [0.1, 0.9]))
    assert data.amplitude.sel(mode=0).idxmax() == 1
    expected = modes.spatial([[0.5, 0.1], [0.5, 0.9]], 2.0, 0)[:, 0]
    np.testing.assert_allclose(data.u.sel(frequency=2, mode=0, x=0.5), expected)
    xr.testing.assert_allclose(
        modes.to_xarray(([0.5], [0.1, 0.9]), frequency=2), data.sel(frequency=[2])
    )
    spin = modes.to_field(band=(1.5, 2.5)).vorticity([0.5, 0.1])
    np.testing.assert_allclose(spin, np.sin(4 * np.pi * TIMES), atol=1e-9)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_netcdf_is_streamed_and_reads_back_as_the_dataset(engine, tmp_path, monkeypatch):
    times, runs = end_to_end({"a": TIMES[:20], "b": TIMES[:12]})
    field = rotation()
    field = replace(field, times=times, metadata=replace(field.metadata, runs=runs))
    expected, asked = field.to_xarray(9, vorticity=True), []

    def read(start, stop):
        asked.append(stop - start)
        # Later snapshots are read only once earlier ones are being written.
        assert start == 0 or any(file.stat().st_size for file in tmp_path.iterdir())
        return field.coefficients[start:stop]

    monkeypatch.setattr(grids, "SLAB_VALUES", 1000)
    rows = LazyRows(field.coefficients.shape, field.coefficients.dtype, read)
    mm.export(replace(field, coefficients=rows), tmp_path / "f.nc", 9)
    assert max(asked) < 8
    with xr.open_dataset(tmp_path / "f.nc", engine=engine) as found:
        xr.testing.assert_identical(found, expected)
        assert (found.run[20], found.run_time[20]) == (2, 0)


@pytest.mark.parametrize(("dim", "grid"), [(2, 9), (3, ([0, 0.3, 1], [0.1, 0.5], 3))])
def test_vtk_reads_the_series_of_a_reconstruction(dim, grid, tmp_path):
    modes = mm.mpod(rotation(dim), [1.5])
    mm.export(modes, tmp_path / "f.pvd", grid, modes=modes.bands[:, 0] == 0, snapshots=[1, 3])
    entries = ElementTree.parse(tmp_path / "f.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [1 / 8, 3 / 8]
    points, arrays = read_with_vtk(tmp_path / entries[1].get("file"))
    (x, y, _), rate = points.T, 2 + np.cos(2 * np.pi * 3 / 8)
    fluid = np.hypot(x - 1, y - 0.5) > 0.2
    np.testing.assert_array_equal(arrays["fluid"], fluid)
    velocity = rate * np.column_stack([-y, x, 0 * x]) * fluid[:, None]
    np.testing.assert_allclose(arrays["velocity"], velocity, atol=1e-6)
    np.testing.assert_allclose(arrays["T"], (300 + x * 0.5**0.5) * fluid, rtol=1e-6)
    np.testing.assert_allclose(arrays["vorticity"].reshape(len(x), -1)[:, -1], 2 * rate * fluid)
    np.testing.assert_allclose(arrays["Q"], rate**2 * fluid, rtol=1e-6)
    assert (arrays["TimeValue"], arrays["synthetic"]) == (3 / 8, 1)


@pytest.mark.parametrize("name", ["f.nc", "f.pvd"])
def test_a_failed_export_leaves_the_earlier_one_whole(name, tmp_path, monkeypatch):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def read(start, stop):
        if stop > 20:
            raise OSError("unreadable")
        return field.coefficients[start:stop]

    field = rotation()
    mm.export(field, tmp_path / name, 5, snapshots=slice(3))
    before = files()
    monkeypatch.setattr(grids, "SLAB_VALUES", 1000)
    broken = replace(field, coefficients=LazyRows(field.coefficients.shape, np.dtype(float), read))
    with pytest.raises(OSError, match="unreadable"):
        mm.export(broken, tmp_path / name, 5)
    assert files() == before


def test_a_shorter_series_replaces_a_longer_one_and_nothing_else(tmp_path):
    mm.export(rotation(), tmp_path / "f.pvd", 5, snapshots=slice(3))
    (tmp_path / "f/notes.txt").touch()
    mm.export(rotation(), tmp_path / "f.pvd", 5, snapshots=0)
    assert {path.name for path in tmp_path.glob("f/*")} == {"notes.txt", "snapshot_000000.vti"}


def test_the_wrong_call_for_a_format_names_the_right_one(tmp_path):
    field = rotation()
    with pytest.warns(UserWarning, match=r'HDF5.*not \.vti.*export\(field, "f.pvd"\)'):
        field.save(tmp_path / "f.vti")
    with pytest.warns(UserWarning, match="to_xarray"):
        mm.pod(field).save(tmp_path / "f.nc")
    for name, cause in [("f.vti", "write a .pvd"), ("f.h5", r"writes \.nc")]:
        with pytest.raises(mm.InputError, match=cause):
            mm.export(field, tmp_path / name)
    mm.export(field.mean, tmp_path / "mean.vti", 5)
    assert read_with_vtk(tmp_path / "mean.vti")[1]["vorticity"].max() == pytest.approx(4)


def test_a_plane_in_3d_is_exported_without_a_vorticity(tmp_path, rng):
    points, values = nodes_of((np.arange(3), np.arange(2), [5.0])), rng.normal(size=(1, 6, 3))
    mm.export(mm.Field.from_grid([0], points, values), tmp_path / "f.nc")
    data = xr.load_dataset(tmp_path / "f.nc")
    assert set(data) == {"u", "v", "w", "fluid"}
    np.testing.assert_array_equal(data.w.values.T.ravel(), values[0, :, 2])
