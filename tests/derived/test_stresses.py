from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.splines import SplineSpace

SQUARE = mm.Box([0, 0], [1, 1])
TIMES = np.arange(24) / 24
RELEASES = Path(__file__).parents[1] / "release"


def swaying(points, times):
    """Synthetic, with a large mean: (n_t, n_points, 2)."""
    (x, y), phases = points.T, 2 * np.pi * np.asarray(times)[..., None]
    return np.stack([1000 + x * np.cos(phases), y * np.cos(phases) + np.sin(phases)], axis=-1)


def true_stresses(points):
    x, y = points.T
    return np.column_stack([x**2, x * y, x * y, y**2 + 1]) / 2


def on_lattice(flow, domain=SQUARE):
    space = SplineSpace.on(tuple(np.linspace(*domain.bounds, 12).T), domain)
    return mm.Field(TIMES, flow(space.nodes, TIMES).astype(np.float32), space)


def tensors(stresses, points):
    return stresses.evaluate(points, 0).reshape(len(points), 2, 2)


def test_a_lattice_and_fixed_points_give_the_closed_form(rng):
    points = SQUARE.random_points(50, rng)
    for field in (on_lattice(swaying), mm.Field.from_grid(TIMES, points, swaying(points, TIMES))):
        found = mm.reynolds_stresses(field).evaluate(points, 0)
        assert found == pytest.approx(true_stresses(points), abs=2e-4)
    record = mm.reynolds_stresses(on_lattice(swaying)).metadata.settings["reynolds_stresses"]
    assert record["energy"] == pytest.approx(5 / 12, rel=1e-3)
    assert not record["restored"]


def test_the_stresses_of_a_fit_alone_say_so(rng):
    positions = [SQUARE.random_points(300, rng) for _ in TIMES]
    particles = mm.Particles(TIMES, positions, map(swaying, positions, TIMES))
    points = 0.2 + 0.6 * rng.random((20, 2))
    for field in (
        mm.regress(particles, SQUARE),
        mm.bin_particles(particles, points, domain=SQUARE),
    ):
        with pytest.warns(UserWarning, match="stresses of the fit alone"):
            found = mm.reynolds_stresses(field).evaluate(points, 0)
        values = field.evaluate(points) - field.evaluate(points).mean(axis=0)
        own = np.einsum("tpi,tpj->pij", values, values).reshape(-1, 4) / len(TIMES)
        assert found == pytest.approx(own, abs=2e-3)


def test_they_are_realisable_between_the_nodes_and_doubted_if_too_much_is_taken_off(rng):
    field = on_lattice(lambda points, _: rng.normal(size=(24, len(points), 1)) * points**4)
    taken = -0.1 * np.tile([1.0, 0.5, 0.5, 1.0], (1, field.space.metric.size, 1))
    record = {"missed_energy": -0.1, "energy_error": 0}
    field.missed_stresses = mm.Field(
        TIMES[:1], taken, field.space, metadata=mm.Metadata(settings=record)
    )
    with pytest.warns(UserWarning, match="too few or too noisy"):
        found = tensors(mm.reynolds_stresses(field), SQUARE.random_points(5000, rng))
    assert np.linalg.eigvalsh(found).min() > -1e-12
    assert found.max() > 0.3


def test_snapshots_count_for_the_time_that_they_stand_for():
    times = np.r_[np.arange(0, 0.5, 0.002), np.arange(0.5, 1, 0.01)]
    field = mm.Field.from_grid(times, [[0.0]], np.where(times < 0.5, 1, -1)[:, None, None])
    assert mm.reynolds_stresses(field).coefficients.item() == pytest.approx(1, abs=1e-3)


def test_unlike_quantities_give_fluxes_in_their_own_units(rng):
    metadata = mm.Metadata(components=("u", "v", "T"), value_units=("m/s", "m/s", "K"))
    values = rng.normal(size=(40, 1, 3)) * [1, 1, 50]
    stresses = mm.reynolds_stresses(
        mm.Field.from_grid(range(40), [[0, 0]], values, metadata=metadata)
    )
    covariance = np.cov(values[:, 0].T, bias=True)
    assert stresses.coefficients.reshape(3, 3) == pytest.approx(covariance)
    assert stresses.metadata.components[:3] == ("u'u'", "u'v'", "u'T'")
    assert stresses.metadata.value_units[1:3] == ("(m/s)^2", "(m/s) K")
    energy = stresses.metadata.settings["reynolds_stresses"]["energy"]
    assert energy == pytest.approx(np.trace(covariance[:2, :2]) / 2)


@pytest.mark.filterwarnings("ignore:these are the stresses of the fit alone")
@pytest.mark.parametrize(
    "name", ["format-1/rbf_field", "format-2/kriged_field", "format-3/moving_field"]
)
def test_a_stored_field_gives_the_covariance_over_the_times_as_fluid(name, rng):
    field = replace(mm.load(RELEASES / f"{name}.h5", lazy=True), missed_stresses=None)
    points = field.domain.random_points(200, rng)
    values, fluid = field.evaluate(points), field.fluid(points)
    often = fluid.mean(axis=0) > 0.5
    expected = np.array(
        [np.cov(values[fluid[:, at], at].T, bias=True) for at in np.flatnonzero(often)]
    )
    found = mm.reynolds_stresses(field).evaluate(points[often], 0).reshape(expected.shape)
    assert np.linalg.norm(found - expected) < 0.05 * np.linalg.norm(expected)


def test_one_snapshot_has_no_stresses():
    with pytest.raises(mm.InputError, match="at least two snapshots"):
        mm.reynolds_stresses(on_lattice(swaying).without_mean().mean)
