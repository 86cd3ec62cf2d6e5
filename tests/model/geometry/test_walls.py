"""Points on walls, against the divergence theorem and the derivatives of known motions."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import meshless_modes as mm
from meshless_modes.model.geometry.walls import walls_of
from meshless_modes.pipeline.domains.description import parse_domain

CORNERS = np.random.default_rng(0).normal(size=(30, 3))
HULL = ConvexHull(CORNERS)  # whose triangles face either way
ANGLES = np.linspace(0, 2 * np.pi, 500)
BODIES = {
    "disc": (mm.Ball([1, 2], 0.5), np.pi / 4),
    "sphere": (mm.Ball([1, 2, 3], 0.5), np.pi / 6),
    "box": (mm.Box([0, 0, 1], [1, 2, 1.5]), 1),
    "clockwise L": (mm.Polygon([[0, 0], [0, 2], [1, 2], [1, 1], [2, 1], [2, 0]]), 3),
    "ellipse": (mm.Polygon(np.c_[2 * np.cos(ANGLES), np.sin(ANGLES)][:-1]), 2 * np.pi),
    "cylinder": (mm.Cylinder([0, 0, 0], [1, 2, 2], 0.5), 3 * np.pi / 4),
    "surface": (mm.Surface(CORNERS, HULL.simplices), HULL.volume),
    "ring": (mm.Ball([0, 0], 1, [mm.Ball([0.1, 0], 0.5)]), 3 * np.pi / 4),
}


@pytest.mark.parametrize("name", BODIES)
def test_a_boundary_obeys_the_divergence_theorem(name):
    body, volume = BODIES[name]
    surface = body.boundary(0.1)
    vectors = surface.areas[:, None] * surface.normals
    np.testing.assert_allclose(vectors.sum(axis=0), 0, atol=1e-9)
    np.testing.assert_allclose(vectors.T @ surface.points / volume, np.eye(body.dim), atol=0.01)
    assert surface.areas.max() < 2 * 0.1 ** (body.dim - 1)
    assert not body.contains(surface.points + 0.025 * surface.normals).any()


@pytest.mark.parametrize("dim", [2, 3])
def test_a_moving_body_has_the_derivatives_of_its_motion(dim):
    def rotation_vectors(t):
        return np.c_[(dim - 2) * t, (dim - 2) * np.cos(t), np.sin(2 * t)]

    def shifts(t):
        return np.c_[np.sin(t), t**2, t][:, :dim]

    def places(t):
        turn = Rotation.from_rotvec(rotation_vectors(np.array([t]))[0]).as_matrix()[:dim, :dim]
        return (shape.boundary(0.5).points - pivot) @ turn.T + pivot + shifts(np.array([t]))

    times, shape, pivot = np.linspace(0, 1, 201), mm.Box([0] * dim, [1] * dim), np.full(dim, 0.3)
    angles = rotation_vectors(times) if dim == 3 else rotation_vectors(times)[:, 2]
    body = mm.Moving(shape, times, shifts(times), angles, pivot=pivot)
    surface, (before, now, after) = body.boundary(0.5, 0.4), map(places, [0.399, 0.4, 0.401])
    np.testing.assert_allclose(surface.points, now, atol=1e-12)
    np.testing.assert_allclose(surface.velocities, (after - before) / 2e-3, atol=1e-4)
    curvature = (after - 2 * now + before) / 1e-6
    np.testing.assert_allclose(body.acceleration(now, 0.4), curvature, atol=1e-3)
    assert body.covers(now - 0.01 * surface.normals, 0.4).all()
    assert not body.covers(now + 0.01 * surface.normals, 0.4).any()
    assert body.volume == 1


def test_walls_are_only_where_the_fluid_touches_them():
    post, floor = mm.Ball([0, 0], 0.5), mm.Box([-1e6] * 3, [1e6, 1e6, 0])
    domain = mm.Box([-2, 0, -1], [2, 2, 3], [post, floor], walls=["y-"])
    areas = {wall.name: wall.sample(0.05).areas.sum() for wall in walls_of(domain)}
    expected = {"obstacle 0": 3 * np.pi / 2, "obstacle 1": 8 - np.pi / 8, "y-": 9}
    assert areas == pytest.approx(expected, rel=0.02)
    assert (walls_of(domain)[2].sample(0.5).normals == [0, 1, 0]).all()


def test_declared_walls_are_read_and_stored(tmp_path):
    parse_domain({"box": [[0, 0], [1, 1]], "walls": ["y+", "y-"]}).save(tmp_path / "box.h5")
    assert mm.load(tmp_path / "box.h5").walls == ("y-", "y+")


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"box": [[0, 0], [1, 1]], "walls": ["z-"]}, r"one of x-, x\+, y-, y\+, not 'z-'"),
        ({"box": [[0, 0], [1, 1]], "walls": 3}, "a wall must be one of"),
        ({"ball": {"centre": [0, 0], "radius": 1}, "walls": ["x-"]}, "only a box"),
        ({"box": [[0], [3]], "obstacles": [{"box": [[0], [1]], "walls": ["x-"]}]}, "already"),
    ],
)
def test_walls_that_cannot_be_are_refused(spec, cause):
    with pytest.raises(mm.InputError, match=cause):
        parse_domain(spec)
