from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy

import meshless_modes as mm
from meshless_modes.model.splines import SplineSpace

TIMES = np.arange(64) / 64
SQUARE = mm.Box([0, 0], [1, 1])
SPEED = mm.Metadata("mm", "s", "mm/s")


def series(*cycles):
    """Orthonormal in time: (n_t, n)."""
    return np.sqrt(2) * np.cos(2 * np.pi * np.outer(TIMES, cycles))


def shapes(points):
    """Three that are orthonormal on the unit square: (3, n_points, 2)."""
    waves = np.cos(np.pi * np.outer([1, 2, 3], points[:, 0]))
    return np.sqrt(2) * waves[..., None] * [0.6, 0.8]


def run(coefficients, kind="lattice", domain=SQUARE, metadata=SPEED, mean=1):
    """A synthetic flow with these coefficients of the shapes, (n_t, 3), and a mean."""
    if kind == "particles":
        positions = [domain.random_points(400, np.random.default_rng(at)) for at in range(64)]
        values = [mean + shapes(x).T.dot(a).T for x, a in zip(positions, coefficients, strict=True)]
        return mm.regress(mm.Particles(TIMES, positions, values, metadata=metadata), domain)
    if kind == "points":
        points = (np.indices((20, 4)).reshape(2, -1).T + 0.5) / [20, 4]
        values = mean + np.tensordot(coefficients, shapes(points), 1)
        options = {"subtract_mean": True, "domain": domain, "metadata": metadata}
        return mm.Field.from_grid(TIMES, points, values, **options)
    space = SplineSpace.on(tuple(np.linspace(*domain.bounds, 25).T), domain)
    values = mean + np.tensordot(coefficients, shapes(space.nodes), 1)
    return mm.Field(TIMES, values, space, metadata=metadata).without_mean()


@pytest.fixture(scope="module")
def modes():
    return mm.pod(run(series(1, 2, 3) * [2, 1, 0]))


@pytest.mark.filterwarnings("ignore:The snapshots are independent")
@pytest.mark.parametrize(
    "decompose", [mm.pod, lambda field, n: mm.spod_sieber(field, 3, n_modes=n)]
)
def test_a_record_projects_on_its_own_modes_by_least_squares(setting, rng, decompose):
    field = setting.noise(rng, 40)
    found = decompose(field, 5)
    projected = found.project(field)
    basis, snapshots = setting.flat(found.spatial(setting.points)), setting.snapshots(field)
    expected = np.linalg.lstsq(basis.T, snapshots.T)[0].T
    assert projected.temporal * projected.amplitudes == pytest.approx(expected, abs=1e-6)
    captured = np.square(expected @ basis).sum() / np.square(snapshots).sum()
    assert projected.metadata.settings["project"]["captured"][-1] == pytest.approx(captured)


@pytest.mark.parametrize("kind", ["lattice", "points", "particles"])
def test_another_run_of_any_kind_has_its_coefficients_and_its_angle(modes, kind):
    """Its first mode is the first shape, and its second is 30° from the second shape."""
    turned = np.array([[3, 0, 0], [0, np.cos(np.pi / 6), np.sin(np.pi / 6)]])
    other = run(series(4, 5) @ turned, kind, mean=2)
    projected = modes.project(other)
    signs = np.sign(modes.spatial([[0, 0.5]])[:, 0, 0])
    found = projected.temporal * projected.amplitudes * signs
    own = mm.pod(other, 2)
    expected, angles = (series(4, 5) @ turned)[:, :2], [0, 30]
    if kind == "particles":  # The fit has its own error, so integrate what it holds.
        points = (np.indices((60, 60)).reshape(2, -1).T + 0.5) / 60
        true, fitted = shapes(points)[:2].reshape(2, -1), own.spatial(points).reshape(2, -1)
        expected = other.evaluate(points).reshape(64, -1) @ true.T / 3600
        angles = np.degrees(scipy.linalg.subspace_angles(true.T, fitted.T))[::-1]
    assert found == pytest.approx(expected, abs=0.03)
    shares = np.square(expected).mean(axis=0) / other.mean_squares().mean()
    assert projected.energy_shares == pytest.approx(shares, abs=0.005)
    assert projected.metadata.settings["project"]["mean_shift"] == pytest.approx(2**0.5, abs=0.03)
    assert modes.angles(own) == pytest.approx(angles, abs=1)
    assert own.angles(modes, 1, [0, 1]) == pytest.approx(angles[1:], abs=1)


def test_an_old_field_whose_mean_has_its_own_basis_is_rebuilt_from_its_modes(rng):
    field = mm.load(Path(__file__).parents[2] / "release/format-1/rbf_field.h5", lazy=True)
    points, found = field.domain.random_points(30, rng), mm.pod(field)
    values = field.evaluate(points, add_mean=True)
    assert found.project(field).reconstruct(points) == pytest.approx(
        values, abs=0.01 * float(values.std())
    )


def test_unlike_components_are_weighted_as_in_the_modes(rng):
    values = rng.normal(size=(30, 12, 3)) * [1, 1, 1000]
    metadata = mm.Metadata(components=("u", "v", "T"))
    field = mm.Field.from_grid(range(30), rng.random((12, 2)), values, metadata=metadata)
    found = mm.pod(field, 4)
    doubled = found.project(replace(field, coefficients=2 * values))
    assert doubled.amplitudes == pytest.approx(2 * found.amplitudes)
    assert doubled.energy_shares == pytest.approx(found.energy_shares)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"metadata": replace(SPEED, length_unit="m")}, "lengths are in mm, not in m"),
        ({"metadata": replace(SPEED, value_unit="m/s")}, "values are in mm/s, not in m/s"),
        ({"domain": mm.Box([0.5, 0], [1.5, 1])}, r"domains differ.*covers only (49|5[01])%"),
    ],
)
def test_a_run_that_does_not_match_is_refused(modes, change, message):
    other = run(series(1, 2, 3), **change)
    for compare in (lambda: modes.project(other), lambda: modes.angles(mm.pod(other))):
        with pytest.raises(mm.InputError, match=message):
            compare()


def test_extended_modes_are_the_parts_that_go_with_each_mode(modes):
    points = np.linspace(0, 1, 30)[:, None]
    patterns = np.array([3 * points, points**2, 1 - points])
    signs = np.sign(modes.temporal[0])
    values = 300 + np.tensordot(series(1, 2, 7), patterns, 1)
    extended = modes.extended(mm.Field.from_grid(TIMES, points, values))
    found = (extended.amplitudes * signs)[:, None, None] * extended.spatial(points)
    assert found == pytest.approx(patterns[:2], abs=1e-9)
    energies = np.square(patterns).mean(axis=(1, 2))
    assert extended.energy_shares == pytest.approx(energies[:2] / energies.sum())
    rest = np.tensordot(series(7), patterns[2:], 1)
    assert extended.reconstruct(points) == pytest.approx(values - rest)
    assert extended.shape_errors is extended.n_resolved is extended.sampling is None


def test_what_an_unrelated_field_shares_with_a_mode_is_called_chance(modes, rng):
    noise = mm.Field.from_grid(TIMES, rng.random((500, 2)), rng.normal(size=(64, 500, 1)))
    extended = modes.extended(noise)
    assert extended.energy_shares == pytest.approx([1 / 63] * 2, rel=0.25)
    assert extended.metadata.settings["extended"]["chance_shares"] == pytest.approx(
        extended.energy_shares, rel=0.35
    )


def test_an_unrelated_signal_with_a_memory_is_seldom_beyond_chance(rng):
    def remembered(*shape):
        return scipy.signal.lfilter([1], [1, -0.8], rng.normal(size=(400, *shape)), axis=0)

    field = mm.Field.from_grid(range(400), rng.random((12, 2)), remembered(12, 1))
    found = mm.pod(field.without_mean())
    records = [found.extended(remembered()).metadata.settings["extended"] for _ in range(25)]
    assert np.sum([record["beyond_chance"] for record in records]) <= 3  # of 300


def test_coefficients_that_are_not_orthogonal_cannot_be_extended(modes):
    with pytest.raises(mm.InputError, match="orthogonal"):
        modes.project(run(series(1, 1, 1))).extended(TIMES)


def test_a_probes_signal_has_its_correlation_with_each_mode(modes, tmp_path):
    signal = series(2, 9) @ [3, 4]
    table = np.column_stack([TIMES, signal])
    np.savetxt(tmp_path / "p.csv", table, delimiter=",", header="t [s],p [Pa]", comments="")
    for given in (signal, tmp_path / "p.csv"):
        extended = modes.extended(given)
        assert extended.amplitudes == pytest.approx([0, 3], abs=1e-9)
        correlations = extended.metadata.settings["extended"]["correlations"]
        assert np.abs(correlations)[:, 0] == pytest.approx([0, 0.6], abs=1e-9)
    assert extended.metadata.value_unit == "Pa"


@pytest.mark.parametrize(
    ("times", "unit", "message"),
    [
        (TIMES[:32], "s", "64 snapshots from 0 to 0.984375, and the field has 32"),
        (TIMES * 2, "s", "snapshot 1 is at 0.015625 for the modes, and at 0.03125"),
        (TIMES, "ms", "times are in s, not in ms"),
    ],
)
def test_a_field_at_other_times_is_refused(modes, times, unit, message):
    metadata = mm.Metadata(time_unit=unit)
    with pytest.raises(mm.InputError, match=message):
        modes.extended(mm.Field.from_grid(times, [[0]], times[:, None, None], metadata=metadata))
