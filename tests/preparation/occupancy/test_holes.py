"""Holes found from positions alone, against the shapes that made them. All is synthetic."""

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.splines import nodes_of
from meshless_modes.preparation.occupancy.density import Density
from meshless_modes.preparation.occupancy.fluid_motion import fluid_moves, warn_if_never_seeded
from meshless_modes.preparation.occupancy.holes import EVEN, RANDOM, HoleFinder

TIMES = np.arange(14) * 0.9


def unit_box(dim):
    return mm.Box([0] * dim, [1] * dim)


def lattice(count, dim):
    side = round(count ** (1 / dim))
    return (np.indices([side] * dim).reshape(dim, -1).T + 0.5) / side


def record(snapshots, **more):
    return mm.Particles(TIMES, snapshots, snapshots, **more)


def seeded(clearance, count, dim, even=False, kept=None):
    """Particles where clearance(points, time) is positive, thinned to kept(points, time)."""
    random, snapshots = np.random.default_rng(0), []
    for time in TIMES:
        points = random.random((count, dim))
        if even:  # as disordered as SPH's
            points = lattice(count, dim)
            points = points + 0.1 * count ** (-1 / dim) * random.normal(size=points.shape)
        chances = 1 if kept is None else kept(points, time)
        snapshots.append(
            points[(clearance(points, time) > 0) & (random.random(len(points)) < chances)]
        )
    return record(snapshots)


def lines_for(count, dim):
    return (np.linspace(0, 1, round(count ** (1 / dim))),) * dim


def moves(particles, count, domain=None):
    domain = domain or unit_box(particles.dim)
    return fluid_moves(
        particles, domain, Density.of(particles), lines_for(2 * count, particles.dim)
    )


def clearances(particles, count, clearance):
    """The found ones and the true ones at a lattice's nodes, in spacings."""
    dim, lines = particles.dim, lines_for(6 * count, particles.dim)
    nodes = nodes_of(lines)
    found = HoleFinder(particles, unit_box(dim), Density.of(particles), lines).clearances()
    true = [clearance(nodes, time) * count ** (1 / dim) for time in TIMES]
    return np.reshape(list(found), (len(TIMES), -1)), np.array(true)


def everywhere(points, _time):
    return np.ones(len(points))


def surface(points, time):
    return 0.65 + 0.2 * np.sin(time) * np.cos(np.pi * points[:, 0]) - points[:, -1]


def body(points, time):
    centre = 0.5 + 0.25 * np.sin(time) * np.eye(points.shape[1])[0]
    return np.linalg.norm(points - centre, axis=1) - {2: 0.12, 3: 0.22}[points.shape[1]]


def two_drops(points, time):
    apart = np.array([0.2 + 0.08 * np.sin(time), 0.15 * np.cos(time)])
    return 0.19 - np.minimum(*(np.linalg.norm(points - 0.5 + s * apart, axis=1) for s in (1, -1)))


@pytest.mark.parametrize("even", [False, True], ids=["random", "even"])
@pytest.mark.parametrize(
    ("clearance", "dim"), [(surface, 2), (body, 2), (two_drops, 2), (surface, 3), (body, 3)]
)
def test_the_boundary_is_placed_within_its_stated_scatter(clearance, dim, even):
    count = {2: 1600, 3: 2744}[dim]
    particles = seeded(clearance, count, dim, even)
    assert moves(particles, count)
    found, true = clearances(particles, count, clearance)
    errors = (found - true)[abs(true) < 0.4]
    # A lattice that a shape cuts ends in a staircase, which hides the boundary as chance does.
    assert np.sqrt(np.mean(errors**2)) < 1.5 * RANDOM[dim].scatter
    assert abs(np.median(errors)) < 0.2
    assert np.mean((found * true < 0) & (abs(true) > 1.5)) < 0.002


def vortices(count, steps):
    """Tracers that start on a lattice, which strain draws out into lines."""
    points, snapshots = lattice(count, 2), []

    def flow(points):
        x, y = np.pi * points.T
        return np.c_[np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)]

    for _ in TIMES:
        snapshots.append(points)
        for _ in range(steps):
            points = points + 0.01 * flow(points + 0.005 * flow(points))
    return record(snapshots)


STEADY = {
    "random": lambda: seeded(everywhere, 1600, 2),
    "random in 3D": lambda: seeded(everywhere, 1600, 3),
    "even": lambda: seeded(everywhere, 1600, 2, even=True),
    "even, with lost vectors": lambda: seeded(everywhere, 1600, 2, True, lambda x, t: 0.95),
    "20 to 1": lambda: seeded(everywhere, 3000, 2, kept=lambda x, t: 0.05 + (x[:, 0] < 0.5)),
    "fading away": lambda: seeded(everywhere, 3000, 2, kept=lambda x, t: np.exp(-t / 5)),
    "a fixed body": lambda: seeded(lambda x, t: body(x, 0), 1600, 2),
    "slightly strained": lambda: vortices(1600, 3),
    "strained": lambda: vortices(1600, 8),
    "stirred": lambda: vortices(1600, 40),
}


@pytest.mark.parametrize("name", STEADY)
def test_chance_gaps_and_thin_seeding_are_no_motion(name):
    assert not moves(STEADY[name](), 1600)


@pytest.mark.filterwarnings("error")
def test_still_water_in_a_taller_box_is_warned_of():
    warn_if_never_seeded(unit_box(2), Density.of(STEADY["20 to 1"]()))
    still = seeded(lambda x, t: surface(x, 0), 1600, 2)
    with pytest.warns(UserWarning, match=r"at least (2[5-9]|3[0-5])% of the domain never"):
        warn_if_never_seeded(unit_box(2), Density.of(still))


def test_thin_seeding_beside_a_body_stays_fluid():
    particles = seeded(body, 4000, 2, kept=lambda x, t: 0.05 + (x[:, 1] < 0.7))
    found, true = clearances(particles, 4000, body)
    assert (found[true < -2] < 0).all()
    assert np.mean(found[true > 2] < 0) < 0.005


def test_a_few_strays_do_not_fill_a_body():
    particles = seeded(everywhere, 1600, 2, kept=lambda x, t: 0.01 + (body(x, t) > 0))
    assert moves(particles, 1600)
    found, true = clearances(particles, 1600, body)
    assert np.mean(found[true < -1] < 0) > 0.9


def test_a_void_in_one_snapshot_is_seen():
    def shadow(points, time):
        return abs(points[:, 0] - 0.5) - 0.1 * (time == TIMES[5]) + 1e-9

    assert moves(seeded(shadow, 1600, 2), 1600)


def test_a_small_hole_counts_between_frames_that_have_a_large_one():
    def pulsing(points, time):
        radius = 0.2 if time != TIMES[5] else 0.05
        return np.linalg.norm(points - 0.5, axis=1) - radius

    def alone(points, time):
        return pulsing(points, time) if time == TIMES[5] else everywhere(points, time)

    for clearance, is_hole in ((pulsing, True), (alone, False)):
        found, true = clearances(seeded(clearance, 1600, 2), 1600, pulsing)
        assert (found[5, true[5].argmin()] < 0) == is_hole


def test_low_waves_on_even_particles_are_placed_within_their_scatter():
    """Their height is 2.4 spacings, and their particles follow the surface."""

    def height(x, time):
        return 0.6 * (1 + 0.05 * np.sin(time) * np.cos(np.pi * x))

    start = lattice(1600, 2)
    start = start[start[:, 1] < 0.6]
    particles = record(
        [start * np.c_[np.ones(len(start)), height(start[:, 0], t) / 0.6] for t in TIMES]
    )
    assert moves(particles, 1600, mm.infer_domain(particles))
    found, true = clearances(particles, 1600, lambda x, t: height(x[:, 0], t) - x[:, 1])
    assert np.sqrt(np.mean((found - true)[abs(true) < 0.4] ** 2)) < EVEN.scatter


def test_solid_particles_give_a_plate_too_thin_to_leave_a_hole():
    def plate(points, time):
        return abs(points[:, 0] - 0.5 - 0.2 * np.sin(time)) - 0.0125

    along = np.linspace(0, 1, 80)
    solids = [np.c_[np.full(80, 0.5 + 0.2 * np.sin(time)), along] for time in TIMES]
    fluid = seeded(plate, 1600, 2, even=True)
    assert not moves(record(list(fluid.positions), solids=[solids[0]] * len(TIMES)), 1600)
    particles = record(list(fluid.positions), solids=solids)
    assert moves(particles, 1600)
    found, true = clearances(particles, 1600, plate)
    assert (found[true < -0.35] < 0).all()
    assert (found[true > 0.5] > 0).mean() > 0.999


def test_going_on_from_any_snapshot_gives_the_same():
    particles = seeded(body, 900, 2)
    finder = HoleFinder(particles, unit_box(2), Density.of(particles), lines_for(3000, 2))
    np.testing.assert_array_equal(list(finder.clearances(9)), list(finder.clearances())[9:])
