from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.exports.files.bundle import write_results, write_statistics
from meshless_modes.exports.files.vtk import write_image
from meshless_modes.exports.plots.raster import Raster


def read_with_vtk(path):
    """The points and arrays of a file, as the VTK library sees them."""
    reader = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLImageDataReader()
    from vtkmodules.util.numpy_support import vtk_to_numpy

    reader.SetFileName(str(path))
    reader.Update()
    image = reader.GetOutput()
    data = image.GetPointData()
    points = np.array([image.GetPoint(at) for at in range(image.GetNumberOfPoints())])
    arrays = map(data.GetArray, range(data.GetNumberOfArrays()))
    return points, {array.GetName(): vtk_to_numpy(array) for array in arrays}


@pytest.mark.parametrize("dim", [2, 3])
def test_vtk_finds_each_value_at_its_point(dim, tmp_path):
    domain = mm.Box([1, -2, 3][:dim], [4, 0, 4][:dim], [mm.Ball([2, -1], 0.6)])
    raster = Raster.over(domain, 2000)
    write_image(tmp_path / "a.vti", raster, {"position": raster.points})
    points, arrays = read_with_vtk(tmp_path / "a.vti")
    fluid = domain.contains(points[:, :dim])
    assert 0.7 < fluid.mean() < 0.9
    assert np.array_equal(arrays["fluid"], fluid)
    assert arrays["position"] == pytest.approx(points[:, :dim] * fluid[:, None], abs=1e-6)


def test_a_rotation_is_exported_with_its_vorticity(tmp_path):
    # On a grid, where a linear field is exact, so that only the export is under test.
    times, nodes = np.arange(8), np.indices((3, 3)).reshape(2, -1).T - 1.0
    values = nodes[:, ::-1] * [-1, 1] * 0.9 ** times[:, None, None]
    field = mm.Field.from_grid(times, nodes, values, domain=mm.Box([-1, -1], [1, 1]))
    # Text that mathtext would choke on, and a spreadsheet would run.
    hostile = mm.Metadata("$\\nope$", "$^$", "=1+1,$_$", ("$\\x$", "y"), ("$\\u$", "v"))
    write_results(mm.dmd(replace(field, metadata=hostile), 1), tmp_path, "dmd", "DMD")

    table = pd.read_csv(tmp_path / "dmd.csv")
    assert table.columns[1] == "amplitude [=1+1,$_$]"
    assert table["growth_rate [1/$^$]"][0] == pytest.approx(np.log(0.9))
    points, arrays = read_with_vtk(tmp_path / "dmd.vti")
    rate = np.sqrt(3 / 4)  # of the rotation that has unit rms on these nodes
    np.testing.assert_allclose(arrays["mode_01_real"], np.cross([0, 0, rate], points), atol=1e-6)
    np.testing.assert_allclose(arrays["mode_01_real_vorticity"], 2 * rate, rtol=1e-6)


def test_two_scalars_have_no_vorticity(swirl, tmp_path):
    metadata = mm.Metadata(components=("T", "p")).after("quantities", spreads=[1, 100])
    write_statistics(swirl([2, 1], metadata), tmp_path)
    _, arrays = read_with_vtk(tmp_path / "mean.vti")
    assert arrays.keys() == {"mean", "fluid"}
    assert arrays["mean"].shape[1] == 2
