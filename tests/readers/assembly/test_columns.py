"""Which column is what, which rows are dropped, and what is said when it is not clear."""

import numpy as np
import pytest

import meshless_modes as mm


@pytest.mark.parametrize(
    "header",
    [
        "Time,X,Y,Z,Vx,Vy,Vz",
        "time,pos_x,pos_y,pos_z,vel_x,vel_y,vel_z",
        "Time,Points:0,Points:1,Points:2,Velocity:0,Velocity:1,Velocity:2",
        "t,pos_1,pos_2,pos_3,vel_1,vel_2,vel_3",
        "t,position[0],position[1],position[2],U[0],U[1],U[2]",
        "t,x-coordinate,y-coordinate,z-coordinate,x-velocity,y-velocity,z-velocity",
    ],
)
def test_usual_names(flow, read, header):
    flow.check(read(flow.table().set_axis(header.split(","), axis=1)))


def test_order_and_other_columns_do_not_matter(flow, read):
    table = flow.table(*"wzvytux").rename(columns={"u": "Vx", "v": "Vy", "w": "Vz"})
    flow.check(read(table.assign(**{"V": 1, "|V|": 2, "T": 300.5, "type": 0, "x0": 3, "x1": 4})))


def test_columns_by_name(flow, read):
    names = ["Zeit", "Ost [mm]", "Nord", "Höhe", "a", "b", "c"]
    text = "500,3\n" + flow.table().set_axis(names, axis=1).to_csv(index=False)
    chosen = ["zeit", "Ost", "Nord", "Höhe", "a", "b", "c"]
    flow.check(read(text, columns=dict(zip(["time", *"xyzuvw"], chosen, strict=True))))


@pytest.mark.parametrize("title", ["", "My run\n"])
def test_columns_by_index(flow, read, title):
    text = title + flow.table().to_csv(index=False, header=False, sep=" ")
    flow.check(read(text, columns={"time": 0, "x": 1, "y": "2", "z": 3, "u": 4, "v": 5, "w": -1}))
    with pytest.raises(mm.InputError, match="cannot tell which columns are the positions"):
        read(text)


def test_scalar_values(flow, read):
    table = flow.table("frame", *"xyzuvw").assign(**{"T [K]": np.arange(35) + 0.5, "p [Pa]": 7.0})
    particles = read(table, columns={"values": "T"})
    np.testing.assert_array_equal(particles.values.rows[:, 0], np.arange(35) + 0.5)
    assert (particles.metadata.components, particles.metadata.value_unit) == (("T",), "K")
    both = read(table, columns={"values": ["p", 7]})
    assert (both.metadata.components, both.metadata.value_unit) == (("p", "T"), "")
    np.testing.assert_array_equal(both.values[0][1], [7, 1.5])


def test_a_column_can_be_done_without(flow, read):
    table = flow.table(*"txyzuvw", "track").assign(u=9.0, v=9.0, w=9.0)
    flow.check(read(table, columns=dict.fromkeys("uvw")))
    flow.check(read(flow.table(), columns={"z": None, "w": None}), axes=[0, 1])


@pytest.mark.parametrize(
    ("extra", "columns", "message"),
    [
        ({"X [px]": 1}, {}, r"x could be 'x' \(index 1\) or 'X \[px\]' \(index 7\)"),
        ({"vx": 1, "vy": 2}, {}, "u could be 'u' .* or 'vx'"),
        ({}, {"x": "east"}, "no column 'east' for x. Its columns, counted from 0, are t, x, y"),
        ({}, {"x": 7}, "no column 7"),
        ({}, {"x": 1, "y": "x"}, "x and y are both 'x'"),
        ({}, {"ex": 1}, "a role in columns must be one of"),
        ({}, {"x": 1.5}, "must be a name or an index"),
        ({}, dict.fromkeys("uvw"), "no velocities, and no track ids"),
    ],
)
def test_ambiguity_is_named(flow, read, extra, columns, message):
    with pytest.raises(mm.InputError, match=message):
        read(flow.table().assign(**extra), columns=columns)


def test_a_choice_settles_the_whole_vector(flow, read):
    flow.check(read(flow.table().assign(vx=1, vy=2, vz=3), columns={"u": "u", "v": "v"}))


def test_a_temperature_is_not_taken_for_the_time(flow_at, read, rng):
    table = flow_at([0.5], n=200).table(*"xyzuvw").assign(T=rng.normal(300, 1, 200))
    with pytest.raises(mm.InputError, match="'T' has 200 values in 200 rows"):
        read(table)


def test_rows_are_dropped_and_counted_by_reason(flow, read, dropped):
    table = flow.table().assign(isValid=True, note="").astype({"v": object})
    table.loc[0, "x"], table.loc[8, "w"], table.loc[9, "t"] = np.nan, np.inf, np.nan
    table.loc[10, "v"], table.loc[11, "u"] = "#N/A", -3.4e38
    table.loc[[0, 20], "isValid"] = False
    particles = read(table)
    assert dropped(particles) == {"flagged invalid": 2, "NaN, infinite or missing value": 4}
    kept = np.delete(flow.positions.reshape(-1, 3), [0, 8, 9, 10, 11, 20], axis=0)
    np.testing.assert_array_equal(particles.positions.rows, kept)


def test_a_flag_of_unknown_meaning_is_left_to_the_user(flow, read, dropped, notes):
    table = flow.table().assign(flag=np.arange(35) < 5)
    assert "'flag' is not used" in notes(read(table))
    assert dropped(read(table, columns={"invalid": "flag"})) == {"flagged invalid": 5}
    assert dropped(read(table, columns={"valid": "flag"})) == {"flagged invalid": 30}


def test_no_rows_left(flow, read):
    with pytest.raises(mm.InputError, match=r"no rows are left \(flagged invalid: 35\)"):
        read(flow.table().assign(valid=0))


def test_a_constant_coordinate_makes_the_data_2d(flow, read):
    particles = read(flow.table().assign(y=0.1, v=0.0))
    flow.check(particles, axes=[0, 2])
    assert (particles.metadata.axes, particles.metadata.components) == (("x", "z"), ("u", "w"))


def test_flow_through_the_plane_is_kept_and_comes_last(flow, read):
    particles = read(flow.table().assign(y=0.1))
    assert (particles.dim, particles.metadata.components) == (2, ("u", "w", "v"))
    np.testing.assert_array_equal(particles.values[0], flow.velocities[0][:, [0, 2, 1]])


@pytest.mark.parametrize(
    ("title", "made_up"), [("# synthetic: a", True), ("# Synthetic jet", False)]
)
def test_synthetic_data_stays_labelled(flow, read, title, made_up):
    assert read(f"{title}\n{flow.table().to_csv()}").metadata.synthetic is made_up


def test_an_empty_column_is_named_and_can_be_done_without(flow, read):
    table = flow.table(*"txyuvw").assign(w=np.nan)
    with pytest.raises(mm.InputError, match=r"'w' is missing in every row.* set w to none"):
        read(table)
    flow.check(read(table, columns={"w": None}), axes=[0, 1])
