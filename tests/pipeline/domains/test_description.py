import numpy as np
import pytest
import trimesh

from meshless_modes import InputError
from meshless_modes.pipeline.domains.description import domain_files, parse_domain, read_domain

BOX = [[0, 0], [2, 1]]


def test_a_box_with_obstacles():
    ball, triangle = {"centre": [1, 0.5], "radius": 0.1}, [[0, 0], [0.5, 0], [0, 0.4]]
    domain = parse_domain({"box": BOX, "obstacles": [{"ball": ball}, {"polygon": triangle}]})
    assert domain.measure == pytest.approx(2 - np.pi * 0.01 - 0.1, rel=1e-3)


@pytest.mark.parametrize(
    "text", ["box: [[0, 0], [2e-3, 1e3]]", '\ufeff{\n\t"box": [[0, 0], [2e-3, 1000]]\n}']
)
def test_yaml_and_json_files(text, tmp_path):
    (tmp_path / "domain").write_text(text, encoding="utf-8")
    assert read_domain(tmp_path / "domain").measure == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "must be a mapping"),
        ("box: [[0, 0], [1, 1]", "not YAML or JSON"),
        ("!!python/object/apply:len [[]]", "not YAML or JSON"),
        ("obstacles: []", "exactly one"),
        ("box: [0, 0, 1, 1]", r"domain.box must be \[\["),
        ("box: [[1, 1], [0, 0]]", "lower < upper"),
        ("ball: {center: [0, 0], radius: 1}", "centre"),
        (f"{{box: {BOX}, obstacles: {{ball: 1}}}}", "must be a list"),
        (f"{{box: {BOX}, obstacles: [{{ball: 1}}]}}", r"obstacles\[0\].ball"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(text, cause, tmp_path):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=f"mine.yaml: .*{cause}"):
        read_domain(tmp_path / "mine.yaml")


def test_a_cylinder_and_an_stl_file_beside_the_description(tmp_path):
    trimesh.creation.box([200, 100, 100]).export(tmp_path / "model.stl")
    spec = {
        "cylinder": {"start": [-1, 0, 0], "end": [1, 0, 0], "radius": 0.5},
        "obstacles": [{"stl": {"file": "model.stl", "scale": "1e-3"}}],
    }
    assert parse_domain(spec, tmp_path).measure == pytest.approx(np.pi / 2 - 0.002, abs=2e-4)
    assert domain_files(spec, tmp_path) == [tmp_path / "model.stl"]


def moving_plate(folder, motion, entry="motion.csv"):
    (folder / "motion.csv").write_text(motion, encoding="utf-8")
    plate = f"{{box: [[0, -0.01], [0.4, 0.01]], motion: {entry}}}"
    (folder / "mine.yaml").write_text(f"{{box: {BOX}, obstacles: [{plate}]}}")
    return read_domain(folder / "mine.yaml")


@pytest.mark.parametrize(
    "motion",
    [
        "time,x,y,angle [deg]\n0,1,0.5,0\n0.5,1.2,0.5,180\n",
        "Rig 2\r\nt (ms);dx;dy;Theta_deg;lift\r\n0;1;0,5;0;3\r\n500;1,2;0,5;180;4\r\n",
        "t y x z angle[rad]\n0 0.5 1 0 0\n0.5 0.5 1.2 0 3.14159\n",
    ],
)
def test_a_motion_is_read_with_its_units(motion, tmp_path):
    fluid = moving_plate(tmp_path, motion).fluid(
        [[1.3, 0.5], [1.1, 0.8], [0.9, 0.5]], [0, 0.25, 0.5]
    )
    np.testing.assert_array_equal(~fluid, np.eye(3))


def test_a_body_turns_about_its_pivot(tmp_path):
    domain = moving_plate(
        tmp_path, "t,angle_deg\n0,0\n1,-90\n", "{file: motion.csv, pivot: [0.4, 0]}"
    )
    assert domain.fluid([[0.4, 0.3]], [0, 1]).ravel().tolist() == [True, False]


@pytest.mark.parametrize(
    ("motion", "cause"),
    [
        ("t,angle\n0,0\n1,1\n", r"unit of the angle"),
        ("t,lift\n0,0\n1,1\n", "needs a column time, and any of x, y, angle"),
        ("t,x\n0,0\n1,\n2,1\n", "line 3: 'x' has no value"),
        ("t,x\n0,0\n1,1\n1,2\n", "must increase, but 1 follows 1"),
        ("t,x,z\n0,0,0\n1,1,1\n", "2D body cannot move by 'z'"),
        ("t,x,dx\n0,0,0\n1,1,1\n", "two columns give the x"),
        ("t,x [mm],y [m]\n0,0,0\n1,1,1\n", "in m and mm"),
        ("", "holds no rows"),
    ],
)
def test_a_bad_motion_is_named_with_the_cause(motion, cause, tmp_path):
    with pytest.raises(InputError, match=rf"obstacles\[0\].motion: .*motion.csv.*{cause}"):
        moving_plate(tmp_path, motion)
