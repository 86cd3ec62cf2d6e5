"""Synthetic files in the layouts of trackers, PIV codes and particle solvers."""

import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import meshless_modes as mm
from meshless_modes.cli.inspect import inspect


def lines(rows, separator=" "):
    return "".join(separator.join(f"{cell:.17g}" for cell in row) + "\n" for row in rows)


def by_x(particles):
    """Each snapshot's rows in the order of x, for files that order them otherwise."""
    rows = map(np.hstack, zip(particles.positions, particles.values, strict=True))
    return np.array([own[np.argsort(own[:, 0])] for own in rows])


def check_in_any_order(flow, particles):
    np.testing.assert_allclose(particles.times, flow.times)
    expected = mm.Particles(flow.times, flow.positions, flow.velocities)
    np.testing.assert_allclose(by_x(particles), by_x(expected), atol=1e-9)


@pytest.mark.parametrize("version", ["frames", "seconds", "first"])
def test_openlpt_checkpoints(flow, tmp_path, version):
    table = flow.table("track", "frame", *"xyz").assign(frame=lambda rows: rows["frame"] + 1)
    early, late = table[table["track"] < 3], table[table["track"] >= 3]
    late = late.assign(track=late["track"] - 3)
    for name, old_name, rows in [
        ("LongTrackActive_2", "ActiveLongTracks2", table[table["frame"] < 3]),
        ("LongTrackActive_10", "ActiveLongTracks10", late),
        ("ExitTrack_2", "ExitTracks2", table[:0]),
        ("ExitTrack_10", "ExitTracks10", early),
        ("ShortTrackActive_2", "ActiveShortTracks2", table[:9]),
        ("ShortTrackActive_10", "ActiveShortTracks10", table[:9]),
    ]:
        if version == "first":
            (tmp_path / f"{old_name}.txt").write_text(
                lines(rows.to_numpy(), ",").replace("\n", ",")
            )
        else:
            rows = rows.assign(frame=rows["frame"] / (4 if version == "seconds" else 1))
            header = ["TrackID", "FrameID", "WorldX", "WorldY", "WorldZ"]
            rows.to_csv(tmp_path / f"{name}.csv", index=False, header=header)
    for source in (tmp_path, sorted(tmp_path.iterdir())):
        particles = mm.read_particles(source, None if version == "seconds" else 0.25)
        check_in_any_order(flow, particles)
        assert particles.metadata.time_unit == "s"


def test_proptv(flow, tmp_path):
    for name, tracks in [
        ("", range(4)),
        ("_broken3", range(4, 7)),
        ("_broken4", []),
        ("_initial", [0]),
    ]:
        with h5py.File(tmp_path / f"tracks{name}.hdf5", "w") as file:
            for key, at in enumerate(tracks):
                rows = [np.arange(1, 6), flow.positions[:, at], flow.velocities[:, at] / 4]
                file[f"track_5_{key}"] = np.column_stack([*rows, np.ones((5, 7))])
    check_in_any_order(flow, mm.read_particles(tmp_path, 0.25))


@pytest.mark.parametrize("stride", [1, 2])
def test_proptv_has_accelerations_per_sample_squared(stride, flow, tmp_path):
    """They are twice the tracks' own here, to show that they are read and not derived."""
    step, frames = 0.25, stride * np.arange(1, 6)
    accelerations = 2 * np.gradient(flow.velocities, step, axis=0)
    columns = np.dstack([flow.positions, flow.velocities * step, accelerations * step**2])
    with h5py.File(tmp_path / "tracks.hdf5", "w") as file:
        for at in range(7):
            file[f"track_5_{at}"] = np.column_stack([frames, columns[:, at], np.ones((5, 4))])
    particles = mm.read_particles(tmp_path, step / stride)
    flow.check(particles)
    np.testing.assert_allclose(list(particles.accelerations), accelerations)


def test_myptv_with_one_camera(flow, tmp_path):
    table = flow.table("track", *"xy").assign(z=0, blob=np.arange(35), error=0)
    (tmp_path / "trajectories").write_text(lines(table.join(flow.table("frame") + 1).to_numpy()))
    flow.check(mm.read_particles(tmp_path, 0.25), axes=[0, 1])


def test_a_split_track_loses_only_its_doubtful_rows(flow, read, dropped):
    table = flow.table("t", "track", *"xyz")
    particles = read(pd.concat([table, table[-1:].assign(x=77.0)]))
    assert dropped(particles) == {"track in two places at one time": 2}
    np.testing.assert_allclose(
        particles.values.rows, flow.velocities.reshape(-1, 3)[:-1], atol=1e-9
    )


def test_repeated_and_derived_columns(flow, read):
    table = flow.table("frame", *"txyzuvw", "frame").assign(**{"u(prediction)": 1.0})
    flow.check(read(table))
    table.iloc[3, 0] = 9
    with pytest.raises(mm.InputError, match=r"frame could be 'frame' \(index 0\) or"):
        read(table)


def test_paraview_writes_bytes_as_they_are(flow, read, dropped):
    text = '"Idp","Type","Mk","Vel:0","Vel:1","Points:0","Points:1"\n'
    for at, (kind, mark) in enumerate([(0, 10), (2, 13), (3, 1), (3, 0)]):
        text += f"{at},{chr(kind)},{chr(mark)},1,2,{at},{at % 2}\n"
    assert read(text).positions[0].tolist() == [[2, 0], [3, 1]]
    assert read(text.replace("\3", "?"), columns={"fluid": None}).counts.tolist() == [4]


@pytest.mark.parametrize("style", ["wrapped", "two a line", "repeats", "decimal commas"])
def test_tecplot_rows_of_any_length(flow, read, style):
    flow.velocities[..., 2] = 0.25
    text = 'VARIABLES = x y z u v w\nDATASETAUXDATA Who="me"\n'
    for time, rows in flow.table().groupby("t"):
        values = rows.to_numpy()[:, 1:]
        text += f"ZONE I=7, SOLUTIONTIME={time}, F={'BLOCK' if style == 'repeats' else 'POINT'}\n"
        cuts = range(12, 42, 12) if style == "two a line" else range(4, 42, 4)
        text += (
            lines(values.T[:5]) + "7*0.25\n"
            if style == "repeats"
            else lines(np.split(values.ravel(), cuts))
        )
    flow.check(read(text.replace(".", ",") if style == "decimal commas" else text))
    with pytest.raises(mm.InputError, match="the zone"):
        read(text[: text.rindex("\n", 0, -1)] + "\n")


PIV_HEADERS = {
    "tsi": ('TITLE="a ZONE I=9" VARIABLES="X mm", "Y mm", "U m/s", "V m/s", "CHC", '
    'DATASETAUXDATA Application="PIV" ZONE I=2, J=2, F=POINT', 1, -1),
    "pivlab": ("PIVlab\nFRAME: 1\nx [mm], y [mm], u [m/s], v [m/s], Vector type [-]", 1, 0),
    "a mask that is set": ("x [mm], y [mm], u [m/s], v [m/s], mask", 0, 1),
    "a mask that is cleared": ("x [mm], y [mm], u [m/s], v [m/s], mask", 1, 0),
}  # fmt: skip


@pytest.mark.parametrize("program", PIV_HEADERS)
def test_piv_masks_and_units(read, program):
    header, good, bad = PIV_HEADERS[program]
    rows = [[0, 0, 1, 2, good], [1, 0, 0, 0, bad], [0, 1, 0, 0, good], [1, 1, 3, 4, good]]
    particles = read(f"{header}\n{lines(rows, ', ')}")
    assert particles.values[0].tolist() == [[1000, 2000], [0, 0], [3000, 4000]]
    assert (particles.metadata.length_unit, particles.metadata.value_unit) == ("mm", "mm/s")
    assert read(f"{header}\n{lines(rows, ', ')}", columns={"valid": None}).counts.tolist() == [4]


def test_openpiv(read):
    text = "# x y u v flags mask\n0 0 1 2 0 0\n1 0 9 9 0 1\n0 1 3 4 1 0\n1 1 5 6 0 0\n"
    assert read(text).values[0][:, 0].tolist() == [1, 3, 5]
    assert read(text, columns={"invalid": "flags"}).values[0][:, 0].tolist() == [1, 5]


@pytest.mark.parametrize(
    ("title", "separator"),
    [
        ('#DaVis 8.1.2 2D-vector 8 2 2 "" "mm" "" "mm" "velocity" "m/s"', "\t"),
        ('#DaVis 10.x 2C vector field 4 2 2 "x [mm]";"y [mm]";"Vx [m/s]";"Vy [m/s]"', ";"),
    ],
)
def test_davis_vectors(read, notes, title, separator):
    rows = lines([[0, 0, 0.5, 2], [1, 0, 0, 0], [0, 1, 0, 1], [1, 1, 3, 4]], separator)
    text = f"{title}\n{rows.replace('.', ',')}"
    assert read(text).values[0][:, 0].tolist() == [500, 0, 0, 3000]
    assert "valid=nonzero" in notes(read(text))
    assert read(text, columns={"valid": "nonzero"}).counts.tolist() == [3]
    with pytest.raises(mm.InputError, match="ends after 3 rows"):
        read(text[: text.rindex("\n", 0, -1) + 1])


@pytest.fixture
def boxed(rng):
    """Fast particles in a tilted periodic box: its corner and edges, and their paths (6, 9, 3)."""
    corner, edges = np.array([-1.0, 0, 2]), np.array([[4.0, 0, 0], [1, 3, 0], [-0.5, 0.5, 5]])
    speeds = rng.uniform(-1, 1, (9, 3))
    scaled = rng.random((9, 3)) + np.arange(6)[:, None, None] * speeds @ np.linalg.inv(edges)
    return corner, edges, scaled, speeds


@pytest.mark.parametrize("style", ["", "s", "u", "su"])
def test_lammps(boxed, read, style):
    corner, edges, scaled, speeds = boxed
    points = scaled if "u" in style else scaled % 1
    points = points if "s" in style else corner + points @ edges
    text = "ITEM: UNITS\ncgs\n"
    for step, own in enumerate(points):
        text += (
            f"ITEM: TIME\n{step}\nITEM: TIMESTEP\n{100 * step}\nITEM: NUMBER OF ATOMS\n9\n"
            "ITEM: BOX BOUNDS xy xz yz pp pp pp\n-1.5 4 1\n0 3.5 -0.5\n2 7 0.5\n"
            f"ITEM: ATOMS id x{style} y{style} z{style}\n{lines(np.c_[range(1, 10), own])}"
        )
    particles = read(text)
    np.testing.assert_allclose(list(particles.positions), corner + scaled % 1 @ edges)
    np.testing.assert_allclose(list(particles.values), [speeds] * 6)
    assert particles.metadata.value_unit == "cm/s"
    crossings = np.diff(np.floor(scaled), axis=0).any(axis=2).sum()
    assert particles.metadata.settings["read"]["unwrapped"] == crossings > 0
    for cut in (text.rindex("\n", 0, -1) + 1, text.rindex("ITEM: BOX")):
        with pytest.raises(mm.InputError, match=r"run\.csv, line \d+: (8 atoms|the dump ends)"):
            read(text[:cut])


@pytest.mark.parametrize("interval", [True, False])
def test_h5md(boxed, tmp_path, rng, interval):
    corner, edges, scaled, speeds = boxed
    order = np.array([rng.permutation(9) for _ in range(6)])
    points = np.take_along_axis(corner + scaled % 1 @ edges, order[..., None], 1)
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.create_group("h5md")
        file["particles/walls/position"] = np.zeros((4, 3))
        group = file.create_group("particles/water")
        for name, values in [("position", points), ("id", order)]:
            group[f"{name}/value"], group[f"{name}/step"] = (
                values,
                10 if interval else np.arange(6) * 10,
            )
        group["position/time"] = 1e3 if interval else np.arange(6) * 1e3
        group["position/time"].attrs["unit"], group["position/value"].attrs["unit"] = "ms", "nm"
        group["box/edges"], group["box"].attrs["boundary"] = edges, [b"periodic"] * 3
    particles = mm.read_particles(tmp_path)
    assert (particles.times.tolist(), particles.metadata.value_unit) == ([*range(6)], "nm/s")
    np.testing.assert_allclose(list(particles.values), speeds[order])


@pytest.mark.parametrize("recycled", [False, True])
def test_jumps_across_a_box_that_is_not_stated(rng, recycled):
    paths = rng.random((60, 2)) * [3, 1] + np.arange(30)[:, None, None] * [0.04, -0.01]
    positions = paths % [3, 1]
    if recycled:  # Each comes back at a height of its own.
        positions[..., 1] = (paths[..., 1] + (paths[..., 0] > 3) * rng.uniform(0.1, 0.4, 60)) % 1
    particles = mm.read_particles({"positions": positions})
    np.testing.assert_allclose(particles.values.rows - [0.04, -0.01], 0, atol=1e-12)
    assert particles.metadata.settings["read"]["unwrapped"] > 20
    assert mm.read_particles({"positions": positions}, unwrap=False).values.rows.min() < -1


@pytest.mark.parametrize("pulses", [1, 2, 4])
def test_davis_sets_from_the_makers_writer(flow_at, tmp_path, pulses):
    lvpyio = pytest.importorskip("lvpyio", reason="LaVision's library is an extra of its own")
    times = np.arange(1, 6)[:, None] / 4 + (np.arange(pulses) - (pulses - 1) / 2) / 16
    paths = flow_at(times.ravel()).positions.reshape(5, pulses, 7, 3)

    def track(start, points):
        rows = np.zeros(len(points), lvpyio.particle_t)
        rows["x"], rows["y"], rows["z"] = points.T
        return lvpyio.Track(start, rows, {})

    tracks = [track(0, paths[:, 0, at]) for at in range(7)]
    if pulses > 1:
        starts = [(step, 0) if pulses == 4 else step for step in range(5)]
        tracks = [track(starts[step], paths[step, :, at]) for step in range(5) for at in range(7)]
    scales = lvpyio.Scales(*[lvpyio.Scale(2.0, 8.0, "mm")] * 3, lvpyio.Scale())
    field = {"times": times.squeeze(), "tracks": tracks, "scales": scales}
    lvpyio.write_particles(field, str(tmp_path / "run"))
    flow = flow_at(times.mean(axis=1))
    flow.positions = (paths[:, 0] + paths[:, -1]) / 2
    for source in (tmp_path, tmp_path / "run", tmp_path / "run.set"):
        # A time-resolved set stores its step alone.
        flow.check(particles := mm.read_particles(source), flow.times - 0.25 * (pulses == 1))
        assert particles.metadata.value_unit == "mm/s"


def test_davis_sets_name_their_extra(tmp_path, monkeypatch):
    (tmp_path / "snapshots.bin").write_bytes(bytes(8))
    monkeypatch.setitem(sys.modules, "lvpyio", None)
    with pytest.raises(mm.InputError, match="the extra called davis: pip install lvpyio"):
        mm.read_particles(tmp_path)


def test_tecplot_zones_that_share_their_points(read):
    particles = read(
        "VARIABLES = u x y v\nZONE I=2\n1 2 3 4\n5 6 7 8\n"
        "ZONE I=2 VARSHARELIST=([2-3]=1)\n9 8\n7 6\nZONE I=2 VARSHARELIST=([2,3],[4])\n0\n1\n"
    )
    assert particles.positions.rows.tolist() == [[2, 3], [6, 7]] * 3
    assert particles.values.rows[2:].tolist() == [[9, 8], [7, 6], [0, 8], [1, 6]]


def test_pivlab_sessions():
    y, x = np.mgrid[:4, :5]
    fields = {"x": x, "y": y, "u_original": x + 9, "v_original": y, "typevector_original": x > 0}
    fields |= {"u_filtered": x, "v_filtered": y}
    particles = mm.read_particles({name: [field] * 3 for name, field in fields.items()})
    assert particles.counts.tolist() == [16] * 3
    np.testing.assert_array_equal(particles.values.rows, particles.positions.rows)


def test_the_command_line_can_keep_the_jumps(rng, tmp_path):
    paths = rng.random((60, 2)) + np.arange(9)[:, None, None] * [0.03, 0]
    np.savez(tmp_path / "box.npz", positions=paths % 1)
    for flags in ([], ["--no-unwrap"]):
        result = CliRunner().invoke(inspect, [str(tmp_path), *flags], catch_exceptions=False)
        assert ("jump across a periodic box" in result.output) == (not flags)
