"""Synthetic files in the layouts of DaVis, DualSPHysics, OpenLPT, OpenPTV and MyPTV."""

import numpy as np
import pytest

import meshless_modes as mm

VARIABLES = '"x[mm]" "y[mm]" "z[mm]" "I" "Vx[m/s]" "Vy[m/s]" "Vz[m/s]" "|V|[m/s]" "trackID"'


def lines(rows, separator=" ", end=""):
    return "".join(separator.join(f"{cell:.12g}" for cell in row) + end + "\n" for row in rows)


def davis(flow, snapshots=range(5), packing="POINT", time=None):
    text = f'TITLE = "B00001"\nVARIABLES = {VARIABLES}\n'
    for at in snapshots:
        ones = np.ones(7)
        rows = np.column_stack(
            [flow.positions[at], ones, flow.velocities[at] / 1e3, ones, range(7)]
        )
        text += (
            f'ZONE T="Snapshot {at:04d}"\nSTRANDID=1, SOLUTIONTIME={time or flow.times[at]}\n'
            f"I=7, J=1, K=1, ZONETYPE = Ordered\nDATAPACKING = {packing}\n"
        ) + lines(rows if packing == "POINT" else rows.T.reshape(-1, 3))
    return text


@pytest.mark.parametrize("packing", ["POINT", "BLOCK"])
def test_davis_zones(flow, read, packing):
    particles = read(davis(flow, packing=packing).replace("\n", "\r\n").encode("cp1252"))
    flow.check(particles)
    assert (particles.metadata.time_unit, particles.metadata.value_unit) == ("s", "mm/s")
    assert particles.metadata.settings["read"]["format"] == "tecplot"
    np.testing.assert_array_equal(particles.track_ids[4], np.arange(7))


def test_davis_file_for_each_snapshot(flow, tmp_path):
    for at in range(5):
        (tmp_path / f"B{at + 8}.dat").write_text(davis(flow, [at]))
    flow.check(mm.read_particles(tmp_path))


@pytest.mark.parametrize("time", ["None", "0.0"])
def test_zones_without_times_are_frames(flow, read, time):
    particles = read(davis(flow, [0, 1, 3], time=time))
    np.testing.assert_array_equal(particles.times, [0, 1, 3])
    assert particles.metadata.time_unit == "frame"


def test_tecplot_names_on_several_lines_and_an_empty_zone(read, notes):
    particles = read(
        'variables = "X"\n"Y", "U"\n"V"\nzone i=1, f=point, solutiontime=0.5\n1 2 3 4\n'
        "zone i=0, solutiontime=1.0\nzone i=1, solutiontime=1.5\n5, 6, 7, 8\n"
    )
    np.testing.assert_array_equal(particles.values.rows, [[3, 4], [7, 8]])
    assert "without particles, at 1." in notes(particles)


@pytest.mark.parametrize("packing", ["POINT", "BLOCK"])
def test_cut_tecplot_names_the_line(flow, read, packing):
    whole = davis(flow, packing=packing).splitlines()
    for count in range(len(whole) - (10 if packing == "POINT" else 24), len(whole)):
        with pytest.raises(mm.InputError, match=rf"run.csv, line {count}: the zone"):
            read("\n".join(whole[:count]) + "\n")


def test_dualsphysics_csv(flow, tmp_path, dropped):
    for at, time in enumerate(flow.times):
        positions, velocities = flow.positions[at] * [1, 0, 1], flow.velocities[at] * [1, 0, 1]
        rows = np.column_stack([positions, range(3, 10), velocities, [1000] * 7, [3] * 7])
        solids = [[0, 0, kind, kind, 0, 0, 0, 1000, kind] for kind in range(3)]
        (tmp_path / f"PartAll_{at:04d}.csv").write_text(
            f"TimeStep [s];Np;Nbound;Nfixed;Nmoving;Nfloat;Nfluid\n{time};10;3;1;1;1;7\n\n"
            "Pos.x [m];Pos.y [m];Pos.z [m];Idp;Vel.x [m/s];Vel.y [m/s];Vel.z [m/s];Rhop [kg/m^3];"
            "Type;\n" + lines([*solids, *rows], ";", ";")
        )
    particles = mm.read_particles(tmp_path)
    flow.check(particles, axes=[0, 2])
    assert dropped(particles) == {"solid particle": 15}
    assert mm.read_particles(tmp_path, columns={"fluid": None}).counts.tolist() == [10] * 5


def test_openlpt_numbers_the_tracks_of_each_file_afresh(flow, tmp_path, notes):
    table = flow.table("track", "frame", *"xyz").assign(col=1.5, row=2.5)
    table.columns = [
        "TrackID",
        "FrameID",
        "WorldX",
        "WorldY",
        "WorldZ",
        "cam0_x(col)",
        "cam0_y(row)",
    ]
    for name, first, stop in [
        ("ExitTrack_4", 0, 2),
        ("LongTrackActive_4", 2, 5),
        ("LongTrackInactive_4", 5, 7),
        ("ShortTrackActive_4", 0, 1),
    ]:
        rows = table[table["TrackID"].between(first, stop - 1)]
        rows.assign(TrackID=rows["TrackID"] - first).to_csv(tmp_path / f"{name}.csv", index=False)
    particles = mm.read_particles(tmp_path, 0.25)
    flow.check(particles, times=np.arange(5) / 4)
    assert "ShortTrackActive_4.csv" in notes(particles)


@pytest.fixture
def openptv(flow, tmp_path):
    """Both kinds of file. Each frame's rows are rolled by one more, so that the links matter."""
    for at in range(5):
        rows = np.arange(7)
        back = (rows - 1) % 7 if at else np.full(7, -1)
        ahead = (rows + 1) % 7 if at < 4 else np.full(7, -2)
        flow.positions[at] = x = np.roll(flow.positions[at], at, axis=0)
        flow.velocities[at] = u = np.roll(flow.velocities[at], at, axis=0)
        (tmp_path / f"ptv_is.{at + 98}").write_text(
            "7\n" + lines(np.column_stack([back, ahead, x]))
        )
        xuap = np.column_stack([back + 1, ahead + 1, x + 1, x, u, u, np.ones(7)])
        (tmp_path / f"xuap.{at + 98}").write_text(lines(xuap, "\t"))
        (tmp_path / f"rt_is.{at + 98}").write_text(
            "7\n" + lines(np.column_stack([rows, x, u, rows]))
        )
    return tmp_path


@pytest.mark.parametrize(("name", "unit"), [("ptv_is", "mm/s"), ("xuap", "m/s")])
def test_openptv(flow, openptv, name, unit):
    for source, format in [(openptv, name), (openptv / f"{name}.*", None)]:
        particles = mm.read_particles(source, 0.25, format=format)
        flow.check(particles, times=np.arange(98, 103) / 4)
        assert particles.metadata.value_unit == unit
        np.testing.assert_array_equal(particles.track_ids[3], np.roll(np.arange(7), 3))


@pytest.mark.parametrize("content", [None, "0\n", "-1\n"])
def test_links_do_not_cross_a_lost_frame(openptv, content):
    hole = openptv / "ptv_is.100"
    hole.unlink() if content is None else hole.write_text(content)
    particles = mm.read_particles(openptv, format="ptv_is")
    assert particles.times.tolist() == [98, 99, 101, 102]
    assert not set(particles.track_ids[1]) & set(particles.track_ids[2])


@pytest.mark.parametrize("name", ["ptv_is", "xuap"])
def test_openptv_files_saved_again_by_a_spreadsheet(flow, openptv, name):
    for path in openptv.glob(f"{name}.*"):
        rows = path.read_text().replace(" ", "\t").replace(".", ",").replace("\n", "\t\r\n")
        path.write_bytes(f"Run 7\r\n\r\n{rows}".encode("utf-16"))
    flow.check(mm.read_particles(openptv / f"{name}.*", 0.25), times=np.arange(98, 103) / 4)


def test_cut_ptv_is(openptv):
    path = openptv / "ptv_is.99"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:5]))
    with pytest.raises(mm.InputError, match=r"ptv_is\.99, line 5: .* 4 rows, but line 1 says 7"):
        mm.read_particles(openptv, format="ptv_is")


@pytest.mark.parametrize("cameras", [2, 3, 5])
def test_myptv_raw(flow, tmp_path, cameras):
    table = flow.table("track", *"xyz", "frame").to_numpy()
    rows = np.column_stack([table[:, :4], np.full((35, cameras), 12), [0.02] * 35, table[:, 4]])
    (tmp_path / "trajectories").write_text(lines(rows, "\t"))
    flow.check(mm.read_particles(tmp_path, 0.25), times=np.arange(5) / 4)


def test_myptv_smoothed(flow, read, dropped):
    rows = flow.table("track", *"xyzuvwuvw", "frame").to_numpy() / [1, 1, 1, 1, 4, 4, 4, 1, 1, 1, 1]
    others = [[-1, *range(1, 10), 2], [8, 1, 2, 3, *[0] * 6, 2]]
    particles = read(lines([*rows, *others], "\t"), 0.25, format="myptv")
    flow.check(particles, times=np.arange(5) / 4)
    assert dropped(particles) == {"not linked to a track": 1, "track too short to smooth": 1}
