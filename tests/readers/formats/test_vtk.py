"""VTK files, written by the library itself."""

import sys

import h5py
import numpy as np
import pytest

import meshless_modes as mm

pytest.importorskip("vtkmodules")
from vtkmodules import vtkCommonCore, vtkCommonDataModel, vtkIOLegacy, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk

KINDS = ["binary.vtk", "ascii.vtk", "grid.vtk", "vtp", "vtu"]


def save(path, points, arrays, time=None):
    def named(name, values):
        array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
        array.SetName(name)
        return array

    grid = path.name.endswith(("vtu", "grid.vtk"))
    data = vtkCommonDataModel.vtkUnstructuredGrid() if grid else vtkCommonDataModel.vtkPolyData()
    data.SetPoints(vtkCommonCore.vtkPoints())
    data.GetPoints().SetData(named("Points", points))
    for name, values in arrays.items():
        data.GetPointData().AddArray(named(name, values))
    if time is not None:
        data.GetFieldData().AddArray(named("TimeValue", np.array([time])))
    if path.suffix == ".vtk":
        writer = vtkIOLegacy.vtkDataSetWriter()
        writer.SetFileType(1 if "ascii" in path.name else 2)
    else:
        writer = getattr(vtkIOXML, f"vtkXML{data.GetClassName()[3:]}Writer")()
    writer.SetFileName(str(path))
    writer.SetInputData(data)
    writer.Write()


def save_series(flow, folder, kind, timed):
    paths = [folder / f"part{at + 8}.{kind}" for at in range(5)]
    for at, path in enumerate(paths):
        arrays = {"Velocity": flow.velocities[at]}
        save(path, flow.positions[at], arrays, flow.times[at] if timed else None)
    return paths


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("timed", [True, False])
def test_series(flow, tmp_path, kind, timed):
    save_series(flow, tmp_path, kind, timed)
    flow.check(mm.read_particles(tmp_path), times=None if timed else range(8, 13))


@pytest.mark.parametrize("inner", ["", "data/"])
def test_times_from_a_collection(flow, tmp_path, notes, inner):
    (tmp_path / inner).mkdir(exist_ok=True)
    paths = save_series(flow, tmp_path / inner, "vtp", timed=False)
    entries = "".join(
        f'<DataSet timestep="{time}" part="0" file="{inner}{path.name}"/>\n'
        for time, path in zip(flow.times, paths, strict=True)
    )
    collection = tmp_path / "run.pvd"
    collection.write_text(
        f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>'
    )
    for source in (collection, tmp_path, tmp_path / inner / "*.vtp"):
        particles = mm.read_particles(source)
        flow.check(particles)
        assert notes(particles) == "The times are those in run.pvd."
    paths[2].unlink()
    with pytest.raises(mm.InputError, match=r"run\.pvd: lists .*part10\.vtp"):
        mm.read_particles(collection)


def test_dualsphysics_solids_are_left_out(flow, tmp_path, dropped):
    kinds = np.array([0, 1, 2, 3, 3, 3, 3], np.uint8)
    arrays = {"Idp": np.arange(7, dtype=np.uint32), "Vel": flow.velocities[0], "Type": kinds}
    save(tmp_path / "PartAll_0001.vtk", flow.positions[0], arrays)
    particles = mm.read_particles(tmp_path)
    np.testing.assert_array_equal(particles.values[0], flow.velocities[0, 3:])
    assert dropped(particles) == {"solid particle": 3}


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_file_is_named_and_nothing_is_printed(flow, tmp_path, capfd, kind):
    path = save_series(flow, tmp_path, kind, timed=False)[2]
    whole = path.read_bytes()
    for cut in range(5, len(whole) - 50, 23):
        path.write_bytes(whole[:cut])
        with pytest.raises(mm.InputError, match=path.name):
            mm.read_particles(tmp_path)
    assert capfd.readouterr().err == ""


def test_the_missing_library_is_named(flow, tmp_path, monkeypatch):
    save_series(flow, tmp_path, "vtp", timed=False)
    monkeypatch.setitem(sys.modules, "vtkmodules", None)
    with pytest.raises(mm.InputError, match="pip install vtk"):
        mm.read_particles(tmp_path)


@pytest.mark.parametrize("kind", ["vtp", "vtu"])
def test_pieces(flow, tmp_path, dropped, kind):
    parts, wholes = "", ""
    for at, time in enumerate(flow.times):
        # The second piece starts with a ghost of the last point of the first.
        for part, rows in enumerate([slice(4), slice(3, 7)]):
            ghosts = np.array([part, 0, 0, 0], np.uint8)
            arrays = {
                "U": flow.velocities[at, rows],
                "T": np.full(4, 300.5),
                "vtkGhostType": ghosts,
            }
            save(tmp_path / f"p{at}_{part}.{kind}", flow.positions[at, rows], arrays)
            parts += f'<DataSet timestep="{time}" part="{part}" file="p{at}_{part}.{kind}"/>'
        pieces = "".join(f'<Piece Source="p{at}_{part}.{kind}"/>' for part in (0, 1))
        (tmp_path / f"p{at}.p{kind}").write_text(f"<VTKFile>{pieces}</VTKFile>")
        wholes += f'<DataSet timestep="{time}" file="p{at}.p{kind}"/>'
    flow.check(mm.read_particles(tmp_path), times=range(5))
    for name, entries in [("parts.pvd", parts), ("wholes.pvd", wholes)]:
        (tmp_path / name).write_text(f"<VTKFile><Collection>{entries}</Collection></VTKFile>")
        flow.check(particles := mm.read_particles(tmp_path / name))
        assert dropped(particles) == {"ghost particle": 5}
    flow.check(mm.read_particles(sorted(tmp_path.iterdir())))


def test_a_collection_that_only_counts_leaves_the_times_to_its_files(flow, tmp_path):
    paths = save_series(flow, tmp_path, "vtp", timed=True)
    entries = "".join(f'<DataSet timestep="{at}" file="{p.name}"/>' for at, p in enumerate(paths))
    (tmp_path / "run.pvd").write_text(f"<VTKFile><Collection>{entries}</Collection></VTKFile>")
    flow.check(mm.read_particles(tmp_path))


def test_sphinxsys_names_hold_microseconds(flow_at, tmp_path):
    flow = flow_at([0, 0.100043, 0.200202, 0.300414])
    for time, points in zip(flow.times, flow.positions, strict=True):
        save(tmp_path / f"Water_{round(time * 1e6):010}.vtp", points, {"OriginalID": np.arange(7)})
    flow.check(mm.read_particles(tmp_path))
    flow.check(mm.read_particles(tmp_path, 1e-6))


def save_steps(flow, path, parts):
    """VTKHDF as its specification lays out PolyData that changes, with `parts` in each step."""
    n_parts = len(parts) * 5
    with h5py.File(path, "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs.update(Version=[2, 0], Type=np.bytes_("PolyData"))
        root["NumberOfPoints"], root["Points"] = parts * 5, flow.positions.reshape(-1, 3)
        root["PointData/Velocity"] = flow.velocities.reshape(-1, 3)
        for kind in ("Vertices", "Lines", "Polygons", "Strips"):
            root[f"{kind}/Connectivity"] = np.zeros(0, int)
            for name in ("NumberOfCells", "NumberOfConnectivityIds", "Offsets"):
                root[f"{kind}/{name}"] = np.zeros(n_parts, int)
        steps = root.create_group("Steps")
        steps.attrs["NSteps"], steps["Values"], steps["NumberOfParts"] = (
            5,
            flow.times,
            [len(parts)] * 5,
        )
        steps["PartOffsets"] = np.arange(5) * len(parts)
        for name in ("PointOffsets", "PointDataOffsets/Velocity"):
            steps[name] = np.arange(5) * 7
        for name in ("CellOffsets", "ConnectivityIdOffsets"):
            steps[name] = np.zeros((5, 4), int)


@pytest.mark.parametrize("parts", [[7], [3, 4]])
def test_vtkhdf(flow, tmp_path, parts):
    save_steps(flow, path := tmp_path / "run.vtkhdf", parts)
    flow.check(mm.read_particles(tmp_path))
    for name in ("Steps/PointOffsets", "Steps/Values", "Points", "NumberOfPoints", "Lines"):
        save_steps(flow, path, parts)
        with h5py.File(path, "a") as file:
            del file["VTKHDF"][name]
        with pytest.raises(mm.InputError, match=r"run\.vtkhdf"):
            mm.read_particles(path)


def test_hidden_points_and_a_wall_flag(flow, tmp_path, dropped):
    marks = {"vtkGhostType": np.uint8([2, 0, 0, 0, 0, 0, 0]), "Boundary": np.arange(7) // 5}
    save(tmp_path / "a.vtp", flow.positions[0], {"U": flow.velocities[0]} | marks)
    assert dropped(mm.read_particles(tmp_path)) == {"ghost particle": 1, "solid particle": 2}


def test_the_parts_of_a_collection_are_told_apart_by_their_names(flow, tmp_path):
    entries = ""
    for at, time in enumerate(flow.times):
        for part, (name, rows) in enumerate([("Water", slice(5)), ("Wall", slice(5, 7))]):
            save(
                tmp_path / f"{name}_{at}.vtp",
                flow.positions[at, rows],
                {"U": flow.velocities[at, rows]},
            )
            entries += f'<DataSet timestep="{time}" part="{part}" file="{name}_{at}.vtp"/>'
    (tmp_path / "run.pvd").write_text(f"<VTKFile><Collection>{entries}</Collection></VTKFile>")
    particles = mm.read_particles(tmp_path / "run.pvd")
    np.testing.assert_array_equal(list(particles.positions), flow.positions[:, :5])
    np.testing.assert_array_equal(list(particles.solids), flow.positions[:, 5:])


def test_damaged_vtkhdf_gives_particles_or_an_input_error(flow, tmp_path, rng):
    save_steps(flow, path := tmp_path / "run.vtkhdf", [7])
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    for _ in range(15):
        content = whole.copy()
        content[rng.integers(len(whole), size=8)] = rng.integers(256, size=8)
        path.write_bytes(content.tobytes())
        try:
            assert np.isfinite(mm.read_particles(path).values.rows).all()
        except mm.InputError as error:
            assert path.name in str(error)
