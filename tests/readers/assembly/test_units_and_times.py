import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.readers.raw.units import split_label


def with_units(table, **units):
    labels = {name: f"{name} [{unit}]" for names, unit in units.items() for name in names}
    return table.rename(columns=labels)


@pytest.mark.parametrize(
    ("label", "parts"),
    [
        ("Pos.x[m]", ("Pos.x", "m")),
        ("U (M/S)", ("U", "m/s")),
        ("u [m s^-1]", ("u", "m/s")),
        ("u / m s\N{SUPERSCRIPT MINUS}\N{SUPERSCRIPT ONE}", ("u", "m/s")),
        ("vel_x_mm_per_s", ("vel_x", "mm/s")),
        ("u [pixels/frame]", ("u", "px/frame")),
        ("x in mm", ("x", "mm")),
        ("x/mm", ("x", "mm")),
        ("time_s", ("time", "s")),
        ("Rhop[kg/m^3]", ("Rhop", "kg/m^3")),
        ("x [-]", ("x", "")),
        ("pos_x", ("pos_x", "")),
        ("v[2]", ("v[2]", "")),
    ],
)
def test_units_in_labels(label, parts):
    assert split_label(label) == parts


def test_mm_beside_m_per_s_agrees_with_differencing(flow, read, notes):
    table = flow.table(*"txyzuvw", "track")
    table[["u", "v", "w", "t"]] *= [1e-3, 1e-3, 1e-3, 1e3]
    table = with_units(table, xyz="mm", uvw="m/s", t="ms")
    for particles in (read(table), read(table, columns=dict.fromkeys("uvw"))):
        flow.check(particles)
        metadata = particles.metadata
        assert (metadata.length_unit, metadata.time_unit, metadata.value_unit) == (
            "mm",
            "s",
            "mm/s",
        )
        assert "check dt" not in notes(particles)


def test_components_in_different_units(flow, read):
    table = flow.table()
    table[["z", "w"]] /= [10, 1000]
    flow.check(read(with_units(table, xy="mm", z="cm", uv="mm/s", w="mm/ms")))
    with pytest.raises(mm.InputError, match=r"'z \[px\]' is in px, which cannot be converted"):
        read(with_units(table, xy="mm", z="px"))


def test_given_units_fill_in_and_overrule(flow, read, notes):
    table = flow.table(*"txyzuvw", "track")
    table[["u", "v", "w"]] /= 1000
    assert "The tracks move 1e+03 times as fast" in notes(read(table))
    flow.check(read(table, units={"length": "mm", "velocity": "m/s"}))
    flow.check(read(with_units(table, xyz="m", uvw="m/s"), units={"length": "millimetres"}))
    with pytest.raises(mm.InputError, match="a quantity in units must be one of"):
        read(table, units={"lenght": "mm"})


def test_units_that_cannot_be_matched_are_kept_and_reported(flow, read, notes):
    particles = read(with_units(flow.table(), xyz="px", uvw="m/s"))
    flow.check(particles)
    assert particles.metadata.value_unit == "m/s"
    assert "gradients mix the two" in notes(particles)


def test_frames_are_not_times(flow, read, notes):
    table = with_units(flow.table("frame", "track", *"xyz"), xyz="px")
    counted = read(table)
    assert (counted.metadata.time_unit, counted.metadata.value_unit) == ("frame", "px/frame")
    assert "cycles per frame" in notes(counted)
    np.testing.assert_allclose(list(counted.values), flow.velocities / 4, atol=1e-12)
    flow.check(read(table, 0.25), times=np.arange(5) / 4)
    flow.check(read(table, 250, units={"time": "ms"}), times=np.arange(5) / 4)


@pytest.mark.parametrize("labelled", [True, False])
def test_velocities_per_frame_are_rescaled(flow, read, labelled):
    table = flow.table("frame", *"xyzuvw", *([] if labelled else ["track"]))
    table[["u", "v", "w"]] /= 4
    table = with_units(table, xyz="px", **({"uvw": "px/frame"} if labelled else {}))
    particles = read(table, 0.25)
    flow.check(particles, times=np.arange(5) / 4)
    assert particles.metadata.value_unit == "px/s"
    assert read(table).metadata.value_unit == "px/frame"


def test_velocities_per_second_are_not_rescaled(flow, read, notes):
    table = flow.table("frame", "track", *"xyzuvw")
    flow.check(read(table, 0.25), times=np.arange(5) / 4)
    assert "dt is 0.25" in notes(read(table))


@pytest.mark.parametrize("rate", [900, 1024])
def test_unlabelled_metres_per_second_are_not_taken_as_per_frame(flow_at, read, notes, rate):
    flow = flow_at(np.arange(5) / rate)
    table = flow.table("frame", "track", *"xyzuvw")
    table[["u", "v", "w"]] /= 1000
    particles = read(table, 1 / rate)
    np.testing.assert_allclose(list(particles.values), flow.velocities / 1000)
    assert "check dt and units" in notes(particles)


def test_a_file_without_a_clock_says_that_it_is_one_snapshot(flow, read, notes):
    assert "all rows are one snapshot" in notes(read(flow.table().rename(columns={"t": "Zeit"})))


def test_velocities_per_frame_beside_times(flow, read):
    table = flow.table()
    table[["u", "v", "w"]] /= 4
    flow.check(read(with_units(table, t="s", xyz="mm", uvw="mm/frame")))


def test_whole_times_without_a_unit_are_frames(flow, read):
    table = flow.table("frame", *"xyzuvw").rename(columns={"frame": "time"})
    assert read(table).metadata.time_unit == "frame"
    assert read(table, units={"time": "s"}).metadata.time_unit == "s"


def test_dt_beside_times(flow_at, read):
    flow = flow_at(np.arange(30) / 3000)
    table = flow.table().round({"t": 4})
    flow.check(read(table, 1 / 3000))
    for wrong in (1 / 6000, 1 / 1500, 1 / 2800):
        with pytest.raises(mm.InputError, match="hold times of their own"):
            read(table, wrong)


def test_round_off_does_not_split_a_snapshot(flow, read, rng):
    table = flow.table()
    flow.check(read(table.assign(t=table["t"] * (1 + 2e-16 * rng.integers(-1, 2, 35)))))


def test_times_must_follow_frames(flow, read):
    table = flow.table("frame", *"txyzuvw")
    with pytest.raises(mm.InputError, match="does not increase from frame 0 to frame 1"):
        read(table.assign(t=-table["t"]))


@pytest.mark.parametrize("dt", [0, -1, np.nan, "2"])
def test_bad_dt(flow, read, dt):
    with pytest.raises(mm.InputError, match="dt must be a positive number"):
        read(flow.table(), dt)


def test_saved_particles(flow, read, tmp_path):
    read(flow.table("frame", "track", *"xyz")).save(tmp_path / "saved.h5")
    again = mm.read_particles(tmp_path / "saved.h5", 0.25)
    flow.check(again, times=np.arange(5) / 4)
    np.testing.assert_array_equal(again.track_ids[2], np.arange(7))
    again.save(tmp_path / "saved.h5")
    flow.check(mm.read_particles(tmp_path / "saved.h5"), times=np.arange(5) / 4)
    with pytest.raises(mm.InputError, match="leave dt out"):
        mm.read_particles(tmp_path / "saved.h5", 0.25)
