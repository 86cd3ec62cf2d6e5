import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import meshless_modes as mm


def test_a_slanted_cylinder_has_its_volume_and_tight_bounds(rng):
    cylinder = mm.Cylinder([0, 1, 0], [1, 3, -2], 0.5)
    lower, upper = cylinder.bounds
    points = rng.uniform(lower - 0.1, upper + 0.1, (200_000, 3))
    inside = points[cylinder.contains(points)]
    volume = len(inside) / len(points) * np.prod(upper - lower + 0.2)
    assert volume == pytest.approx(cylinder.measure, rel=0.02)
    assert cylinder.measure == pytest.approx(0.75 * np.pi)
    np.testing.assert_allclose([inside.min(axis=0), inside.max(axis=0)], [lower, upper], atol=0.06)


@pytest.mark.parametrize("kind", ["stl", "stl_ascii"])
def test_a_torus_from_an_stl_file(kind, rng, tmp_path):
    turn = Rotation.from_rotvec([0.7, 0.4, 0])
    mesh = trimesh.creation.torus(1, 0.3, 48, 24)
    mesh.vertices = turn.apply(np.array(mesh.vertices))
    mesh.export(tmp_path / "ring.stl", kind)
    points = rng.uniform(-1.4, 1.4, (5000, 3))
    x, y, z = turn.inv().apply(points).T
    clearance = np.hypot(np.hypot(x, y) - 1, z) - 0.3
    clear = abs(clearance) > 0.01
    inside = mm.Surface.from_stl(tmp_path / "ring.stl").contains(points)
    np.testing.assert_array_equal(inside[clear], clearance[clear] < 0)


def test_points_in_line_with_a_surface_s_edges_are_placed_rightly():
    cube = trimesh.creation.box()
    points = np.mgrid[-2:3, -2:3, -2:3].reshape(3, -1).T / 5
    assert mm.Surface(cube.vertices, cube.faces).contains(points).all()


def test_an_open_or_damaged_surface_is_refused(tmp_path):
    cube, file = trimesh.creation.box(), tmp_path / "cube.stl"
    whole = cube.export(file_type="stl")
    trimesh.Trimesh(cube.vertices, cube.faces[1:]).export(file)
    with pytest.raises(mm.InputError, match=r"cube\.stl: the surface is not closed.* 3 edges"):
        mm.Surface.from_stl(file)
    for content in (whole[:-30], b"", b"x,y,z\n1,2,3\n"):
        file.write_bytes(content)
        with pytest.raises(mm.InputError, match=r"cube\.stl: .*not an STL file"):
            mm.Surface.from_stl(file)


def test_a_body_turns_and_then_shifts_in_3d(rng):
    shape, pivot, axis = mm.Box([0, 0, 0], [1, 0.2, 0.1]), [0.2, 0.1, 0], np.array([1, 2, 2]) / 3
    body = mm.Moving(shape, [0, 2], [[0, 0, 0], [2, 0, 4]], [0 * axis, 2 * axis], pivot=pivot)
    points = rng.uniform(-0.2, 1.2, (3000, 3))
    moved = Rotation.from_rotvec(0.5 * axis).apply(points - pivot) + pivot + [0.5, 0, 1]
    np.testing.assert_array_equal(body.covers(moved, 0.5), shape.contains(points))


def test_an_encoder_s_angles_are_unwrapped_and_whole_turns_are_kept():
    blade, times = mm.Box([0, -0.01], [1, 0.01]), np.arange(20)
    wrapped = mm.Moving(blade, times, np.zeros((20, 2)), times % (2 * np.pi))
    steady = mm.Moving(blade, [0, 19], np.zeros((2, 2)), [0, 19])
    for body in (wrapped, steady):
        assert body.covers(0.9 * np.array([[np.cos(6.5), np.sin(6.5)]]), 6.5)[0]


def test_the_domain_is_all_that_a_moving_body_ever_leaves(tmp_path):
    body = mm.Moving(mm.Ball([0, 0], 1), [0, 1], [[-0.5, 0], [0.5, 0]])
    mm.Box([-2, -2, 0], [2, 2, 1], [body]).save(tmp_path / "domain.h5")
    domain = mm.load(tmp_path / "domain.h5")
    lens = 2 * np.pi / 3 - np.sqrt(3) / 2
    assert domain.measure == pytest.approx(16 - lens, abs=0.01)
    assert domain.fluid([[1.2, 0, 0.5]], [0, 1]).ravel().tolist() == [True, False]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 1], [[0, 0]]), r"shifts must have shape \(2, 2\)"),
        (([1, 0], np.zeros((2, 2))), "times must increase"),
        (([0, 1], np.zeros((2, 2)), [0, np.nan]), r"angles\[1\] is nan"),
        (([0, 1], np.zeros((2, 2)), np.zeros((2, 3))), "angles must have shape"),
    ],
)
def test_a_bad_motion_is_refused(arguments, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.Moving(mm.Ball([0, 0], 1), *arguments)
