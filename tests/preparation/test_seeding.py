import warnings

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import meshless_modes as mm
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.coverage import warn_if_uneven

CHANNEL = mm.Box([0, 0], [2, 1], [mm.Ball([0.6, 0.5], 0.1)])
SHAPES = {
    "cylinder in a channel": CHANNEL,
    "L": mm.Polygon([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]),
    "annulus": mm.Ball([0, 0], 1, [mm.Ball([0, 0], 0.5)]),
    "two chambers": mm.Box([0, 0], [3, 1], [mm.Box([1, -1], [2, 2])]),
    "sphere in a box": mm.Box([0, 0, 0], [2, 1, 1], [mm.Ball([0.7, 0.5, 0.5], 0.2)]),
    "ball": mm.Ball([0, 0, 0], 1),
}


def at_rest(snapshots):
    return mm.Particles(np.arange(len(snapshots)), snapshots, [x[:, 0] * 0 for x in snapshots])


def mismatch(found, true, rng):
    """The measure of what is in one domain and not in the other, over the true measure."""
    missed = 1 - found.contains(true.random_points(20_000, rng)).mean()
    added = 1 - true.contains(found.random_points(20_000, rng)).mean()
    return missed + added * found.measure / true.measure


@pytest.mark.parametrize("name", SHAPES)
def test_shapes_are_recovered(name, rng):
    true = SHAPES[name]
    found = mm.infer_domain(at_rest([true.random_points(400, rng) for _ in range(150)]))
    assert found.measure == pytest.approx(true.measure, rel=0.01 if true.dim == 2 else 0.04)
    assert mismatch(found, true, rng) < (0.015 if true.dim == 2 else 0.06)
    for obstacle in true.obstacles:
        assert not found.contains([np.mean(obstacle.bounds, axis=0)])[0]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("travel", [0, 1e-3, 0.1, 3])
def test_chance_gaps_between_tracks_are_not_holes(dim, travel, rng):
    start = rng.random((300, dim))
    snapshots = [(start + travel * t * np.eye(dim)[0]) % 1 for t in np.linspace(0, 1, 40)]
    found = mm.infer_domain(at_rest(snapshots))
    assert found.contains(rng.uniform(0.1, 0.9, (20_000, dim))).all()
    assert found.measure > 0.94


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("count", [4, 12, 35, 100])
def test_a_few_short_tracks_span_a_solid_region(dim, count, rng):
    start, drift = rng.random((count, dim)), rng.normal(0, 0.002, (count, dim))
    found = mm.infer_domain(at_rest([start + step * drift for step in range(7)]))
    assert found.measure > 0.8 * ConvexHull(start).volume


def test_a_lattice_keeps_its_hole_and_gains_none(rng):
    lattice = (np.indices((100, 50)).reshape(2, -1).T + 0.5) / 50
    lattice = lattice[CHANNEL.contains(lattice)]
    found = mm.infer_domain(at_rest([lattice + rng.normal(0, 1e-4, lattice.shape)] * 5))
    assert not found.contains([[0.6, 0.5], [0.67, 0.5]]).any()
    assert mismatch(found, CHANNEL, rng) < 0.04  # 3% is the half spacing along the walls


def test_strays_do_not_count(rng):
    stuck, clump = [[2.9, 0.5]], 1e4 + rng.random((8, 2)) * 1e-3
    snapshots = [
        np.vstack([CHANNEL.random_points(1000, rng), stuck, clump, rng.uniform(-50, 50, (5, 2))])
        for _ in range(50)
    ]
    assert mismatch(mm.infer_domain(at_rest(snapshots)), CHANNEL, rng) < 0.015


def test_a_sparse_half_is_still_fluid(rng):
    halves = [(mm.Box([0, 0], [1, 1]), 600), (mm.Box([1, 0], [2, 1]), 30)]
    snapshots = [np.vstack([half.random_points(n, rng) for half, n in halves]) for _ in range(100)]
    assert mm.infer_domain(at_rest(snapshots)).measure == pytest.approx(2, rel=0.01)


def test_a_thin_sheet_and_empty_snapshots(rng):
    sheet = SHAPES["L"]
    snapshots = [np.c_[sheet.random_points(500, rng), 1e-6 * rng.random(500)] for _ in range(30)]
    found = mm.infer_domain(at_rest([*snapshots, np.empty((0, 3))]))
    assert found.measure == pytest.approx(3e-6, rel=0.05)


def test_a_block_that_collapses_into_a_sheet_keeps_the_sheet(rng):
    block = np.indices((10, 10, 10)).reshape(3, -1).T / 20
    sheet = rng.random((1000, 3)) * [1.8, 0.03, 1.8]
    found = mm.infer_domain(at_rest([block, sheet]))
    assert found.contains(sheet).mean() > 0.99
    assert found.measure < 0.4 * 1.8 * 0.45 * 1.8


def test_a_region_is_stored(tmp_path, rng):
    found = mm.infer_domain(at_rest([CHANNEL.random_points(5000, rng)]))
    found.save(tmp_path / "domain.h5")
    probes = rng.uniform(-0.5, 2.5, (5000, 2))
    assert np.array_equal(mm.load(tmp_path / "domain.h5").contains(probes), found.contains(probes))


@pytest.mark.parametrize(
    ("points", "cause"),
    [(np.ones((50, 2)), "too few distinct"), (np.c_[np.arange(50), np.ones(50)], "axis 1")],
)
def test_degenerate_clouds_are_refused(points, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.infer_domain(at_rest([points]))


@pytest.mark.parametrize("dim", [2, 3])
def test_only_uneven_seeding_warns(dim, rng):
    basis = RbfBasis.place(mm.Box([0] * dim, [1] * dim), 1000)
    even = [rng.random((1000, dim)) for _ in range(5)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warn_if_uneven(at_rest(even), basis)
    with pytest.warns(UserWarning, match="too uneven"):
        warn_if_uneven(at_rest([points**4 for points in even]), basis)
