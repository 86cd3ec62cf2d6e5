from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from exact_flows import dipole, on_lattice
from meshless_modes.derived.pressure.forces import forces_on_obstacles

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RADIUS, TIMES, INVISCID = 0.5, 0.1 * np.arange(12), 1e-9
DISC = mm.Ball([0, 0], RADIUS)
AREA = np.pi * RADIUS**2


def lifting(points, _time, centre=(0, 0)):
    """A unit stream past the disc, with a circulation of -2, and so a lift of 2."""
    offsets, stream = points - centre, np.array([1.0, 0])
    squares = np.square(offsets).sum(axis=1, keepdims=True).clip(RADIUS**2)
    swirl = offsets[:, ::-1] * [1, -1] / squares / np.pi
    return stream + dipole(offsets, 0, -stream, RADIUS) + swirl


@pytest.fixture(scope="module")
def lifted():
    box = mm.Box([-2.5, -2], [3, 2], [DISC])
    return on_lattice(lifting, TIMES[:5], box, (56, 41), mm.Metadata("mm", "s", "mm/s"))


def test_kutta_and_joukowskis_lift_and_no_drag(lifted):
    force = mm.force(lifted, DISC, viscosity=INVISCID, density=3)
    np.testing.assert_allclose(force, np.tile([0, 6], (5, 1)), atol=0.01)


def test_units_and_archimedes(lifted):
    found = mm.force_with_error(
        lifted, DISC, viscosity=INVISCID, density="1000 kg/m^3", gravity="0, -0.01 m/s^2"
    )
    assert found.metadata.value_unit == "N/m"
    np.testing.assert_allclose(found.values[0], [0, 1e-6 * (2 + 10 * AREA)], atol=1e-8)


@pytest.mark.parametrize(("dim", "nodes", "added_share"), [(2, 49, 1), (3, 25, 0.5)])
def test_added_mass(dim, nodes, added_share):
    direction, fine = np.eye(dim)[-1], np.linspace(0, TIMES[-1], 111)
    body = mm.Moving(mm.Ball([0] * dim, RADIUS), fine, np.outer(0.2 * np.sin(2 * fine), direction))

    def velocity(points, time):
        centre, speed = 0.2 * np.sin(2 * time), 0.4 * np.cos(2 * time)
        return dipole(points, centre * direction, speed * direction, RADIUS)

    field = on_lattice(velocity, TIMES, mm.Box([-2] * dim, [2] * dim, [body]), [nodes] * dim)
    mass = added_share * body.volume
    true = np.outer(mass * 0.8 * np.sin(2 * TIMES), direction)
    force = mm.force(field, body, viscosity=INVISCID)
    np.testing.assert_allclose(force, true, atol=0.02 * true.max())


def test_a_stream_that_accelerates_past_a_cylinder_through_a_volume():
    def velocity(points, time):
        stream = np.array([1 + time, 0])
        return np.pad(stream + dipole(points[:, :2], 0, -stream, RADIUS), [(0, 0), (0, 1)])

    field = on_lattice(velocity, TIMES[:5], mm.Box([-2, -2, 0], [2, 2, 3], [DISC]), (33, 33, 5))
    force = mm.force(field, DISC, viscosity=INVISCID)
    np.testing.assert_allclose(force, np.tile([2 * AREA * 3, 0, 0], (5, 1)), atol=0.03)


def test_stokes_drag_on_a_sphere():
    sphere, speed = mm.Ball([0, 0, 0], RADIUS), np.array([1e-3, 0, 0])

    def velocity(points, _time):
        distances = np.linalg.norm(points, axis=1, keepdims=True).clip(RADIUS)
        ratios, along = RADIUS / distances, points * (points @ speed)[:, None] / distances**2
        return speed * (1 - 0.75 * ratios - ratios**3 / 4) - 0.75 * (ratios - ratios**3) * along

    field = on_lattice(velocity, TIMES[:3], mm.Box([-2] * 3, [2] * 3, [sphere]), [25] * 3)
    force = mm.force(field, sphere, viscosity=2)
    np.testing.assert_allclose(force[1], 6 * np.pi * 2 * RADIUS * speed, atol=2e-4)


def test_the_stated_error_is_near_the_true_one(lifted, rng):
    times = 0.1 * np.arange(14)
    values = lifted.coefficients[:1] + rng.normal(0, 0.02, (14, *lifted.coefficients.shape[1:]))
    found = mm.force_with_error(mm.Field(times, values, lifted.space), DISC, viscosity=INVISCID)
    ratios = np.sqrt(np.square((found.values - [0, 2]) / found.errors).mean(axis=0))
    assert (ratios < 2).all() and (found.usual_errors < 0.1).all()
    assert (found.errors[[0, -1]] > 1.5 * found.usual_errors).all()


def test_a_fit_to_the_equations_is_not_judged_by_its_control_volumes_alone(lifted):
    fitted = replace(lifted, metadata=lifted.metadata.after("regress", method="navier-stokes"))
    error = mm.pressure(fitted, viscosity=INVISCID).metadata.settings["pressure"]["error"]
    found = mm.force_with_error(fitted, DISC, viscosity=INVISCID)
    assert (found.usual_errors > 0.99 * error * 2 * np.pi * RADIUS).all()


def test_each_obstacle_has_its_own_force_or_a_warning(lifted):
    """Two are mere outlines in the flow round the first, so nothing acts on them."""
    others = [mm.Ball([1.8, 0.8], 0.25), mm.Box([-2.5, -2], [-2, -1.5])]
    box = mm.Box(*lifted.domain.bounds, [DISC, *others])
    field = on_lattice(lifting, TIMES[:5], box, (56, 41))
    pressure = mm.pressure(field, viscosity=INVISCID)
    with pytest.warns(UserWarning) as caught:
        first, second = forces_on_obstacles(field, pressure)
    assert "no force on obstacle 2: no control volume fits" in str(caught[0].message)
    assert (first.name, second.name) == ("obstacle 0", "obstacle 1")
    np.testing.assert_allclose([first.values[2], second.values[2]], [[0, 2], [0, 0]], atol=0.02)


@pytest.mark.parametrize("centre", [[0, 1.4], [0, 2], [9, 9]])
def test_a_body_at_or_beyond_a_face_is_refused(lifted, centre):
    with pytest.raises(mm.InputError, match="no control volume fits"):
        mm.force(lifted, mm.Ball(centre, RADIUS), viscosity=1)


def test_a_body_that_comes_too_near_a_face_has_no_force_there():
    body = mm.Moving(DISC, [0, TIMES[-1]], [[0, 0], [1.43, 0]])

    def velocity(points, time):
        return lifting(points, time, [1.3 * time, 0]) + np.array([1.3, 0])

    field = on_lattice(velocity, TIMES, mm.Box([-2, -2], [2, 2], [body]), (41, 41))
    with pytest.warns(UserWarning, match="too near another boundary"):
        force = mm.force(field, body, viscosity=INVISCID)
    assert np.isnan(force[-1]).all()
    np.testing.assert_allclose(force[2], [0, 2], atol=0.05)


def test_a_body_that_the_field_does_not_know_is_named(lifted):
    field = on_lattice(lifting, TIMES[:5], mm.Box(*lifted.domain.bounds), (56, 41))
    with pytest.warns(UserWarning, match="takes the place of the body for fluid"):
        force = mm.force(field, DISC, viscosity=INVISCID)
    np.testing.assert_allclose(force[2], [0, 2], atol=0.01)


def test_one_snapshot_gives_the_steady_force(lifted):
    steady = replace(lifted, times=TIMES[:1], coefficients=lifted.coefficients[:1])
    with pytest.warns(UserWarning, match="only the mean force"):
        np.testing.assert_allclose(mm.force(steady, DISC, viscosity=INVISCID), [[0, 2]], atol=0.01)


def test_a_body_must_be_a_shape(lifted):
    with pytest.raises(mm.InputError, match="must be a shape"):
        mm.force(lifted, [0, 0], viscosity=1)
