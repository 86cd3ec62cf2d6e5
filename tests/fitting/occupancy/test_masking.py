from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.runs import end_to_end
from meshless_modes.support import checkpoints

BOX = mm.Box([0, 0], [2, 1])
CLOCK = np.linspace(0, 2, 129)
BODY = mm.Moving(mm.Ball([1, 0.5], 0.28), CLOCK, np.outer(np.sin(np.pi * CLOCK), [0.5, 0]))
AROUND_BODY = mm.Box([0, 0], [2, 1], [BODY])


@pytest.fixture(scope="module")
def case(case_of):
    return case_of(
        lambda x, t: np.hypot(x[:, 0] - 1 - 0.5 * np.sin(np.pi * t), x[:, 1] - 0.5) > 0.28
    )


@pytest.fixture(scope="module")
def found(case):
    return mm.regress(case.particles, BOX, method="kriging", estimate_errors=True)


@pytest.fixture(scope="module")
def given(case):
    return mm.regress(case.particles, AROUND_BODY, estimate_errors=True)


def relative(ours, true):
    return np.linalg.norm(ours - true) / np.linalg.norm(true)


def by_definition(case, **options):
    """The mean and the fluctuations of the paper's fit, masked on the grid."""
    plain = mm.regress(case.particles, AROUND_BODY, occupancy=False, **options)
    whole, wet = plain.evaluate(case.grid, add_mean=True), case.fluid[..., None]
    mean = (whole * wet).sum(axis=0) / wet.sum(axis=0)
    return mean, (whole - mean) * wet


def test_a_given_body_gives_the_fluctuations_as_they_are_defined(case, given):
    mean, fluctuations = by_definition(case)
    np.testing.assert_array_equal(given.fluid(case.grid), case.fluid)
    values = given.evaluate(case.grid)
    assert not values[~case.fluid].any()
    # The lattice rounds the body's edge, which moves the mean by a snapshot's share or less.
    assert relative(values, fluctuations) < 1 / len(given)
    assert relative(given.mean.evaluate(case.grid, 0), mean) < 0.01
    flat = fluctuations.reshape(len(given), -1)
    assert relative(given.correlation(), flat @ flat.T / len(case.grid)) < 0.02
    np.testing.assert_allclose(given.occupancy.empty_shares, np.pi * 0.28**2 / 2, rtol=0.02)
    assert abs(given.occupancy.share(case.grid) - case.fluid.mean(axis=0)).mean() < 0.01
    assert given.metadata.settings["regress"]["occupancy"]["sources"] == ["bodies"]


def test_the_particles_alone_show_the_body(case, found):
    # The boundary is known to a third of a spacing, which is a band of 2% of the domain.
    assert np.mean(found.fluid(case.grid) != case.fluid) < 0.025
    assert all(found.fluid(x, at).all() for at, x in enumerate(case.particles.positions))
    record = found.metadata.settings["regress"]["occupancy"]
    assert record["mean_empty"] == pytest.approx(1 - case.fluid.mean(), rel=0.1)


@pytest.mark.parametrize("name", ["found", "given"])
def test_no_resolved_mode_is_false(name, case, request):
    case.assert_honest(mm.pod(request.getfixturevalue(name), 10, check_convergence=False), least=4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("decompose", "options"),
    [
        (mm.pod, {}),
        (mm.spod_sieber, {"filter_length": 4}),
        (mm.mpod, {"band_edges": [1.7]}),
        (mm.dmd, {"rank": 30}),
        (mm.spod_towne, {"block_size": 16, "window": "box"}),
    ],
)
def test_every_decomposition_rebuilds_the_fluid_alone(decompose, options, case, given, tmp_path):
    decompose(given, **options).save(tmp_path / "modes.h5")
    modes = mm.load(tmp_path / "modes.h5", lazy=True)
    np.testing.assert_array_equal(modes.fluid(case.grid), case.fluid)
    rebuilt = modes.reconstruct(case.grid) - modes.mean.evaluate(case.grid)
    assert abs(rebuilt[~case.fluid]).max() < 1e-6
    # The modes' lattice smooths the jump at the body.
    assert relative(rebuilt, given.evaluate(case.grid)) < 0.15


def test_the_mean_can_be_taken_off_later(case, given):
    later = mm.regress(case.particles, AROUND_BODY, subtract_mean=False).without_mean()
    assert relative(later.evaluate(case.grid), by_definition(case, subtract_mean=False)[1]) < 1 / 32
    again = given.without_mean()
    np.testing.assert_allclose(again.coefficients, given.coefficients, atol=1e-5)


def test_binning_leaves_out_a_given_body(case):
    field = mm.bin_particles(case.particles, case.grid, domain=AROUND_BODY, subtract_mean=True)
    assert not field.coefficients[~case.fluid].any()
    # A bin in a corner holds 2.5 particles on average, so it is empty now and then.
    assert field.coefficients[case.fluid].any(axis=1).mean() > 0.99


def test_the_papers_fit_keeps_its_numbers_and_warns(case):
    with pytest.warns(UserWarning, match="the fluid moves.*occupancy=True"):
        field = mm.regress(case.particles, BOX)
    assert field.occupancy is None
    assert field.fluid(case.grid).all()
    plain = mm.regress(case.particles, BOX, occupancy=False)
    np.testing.assert_array_equal(field.coefficients, plain.coefficients)


def test_a_fit_on_disk_is_the_one_in_memory(case, tmp_path, monkeypatch):
    options = {"occupancy": True, "estimate_errors": True, "fill_voids": True}
    particles = case.particles.select(slice(16))
    whole = mm.regress(particles, BOX, **options)
    monkeypatch.setattr(checkpoints, "PIECE_BYTES", 1)
    monkeypatch.setattr(checkpoints, "LAZY_BYTES", 0)
    stored = mm.regress(particles, BOX, store=tmp_path, **options)
    assert not isinstance(stored.occupancy.clearances, np.ndarray)
    np.testing.assert_allclose(stored.evaluate(case.grid), whole.evaluate(case.grid), atol=1e-6)
    for name in ("halves", "other_boundaries"):
        ours, theirs = (getattr(field, name).values[:] for field in (stored, whole))
        np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_each_run_meets_the_body_on_its_own_clock(case):
    once = case.particles.select(slice(8))
    times, runs = end_to_end({"first": once.times, "second": once.times})
    twice = mm.Particles(
        times, [*once.positions] * 2, [*once.values] * 2, metadata=mm.Metadata(runs=runs)
    )
    fluid = mm.regress(twice, AROUND_BODY).fluid(case.grid)
    np.testing.assert_array_equal(fluid, np.tile(case.fluid[:8], (2, 1)))


def with_body(**changes):
    return mm.Box([0, 0], [2, 1], [replace(BODY, **changes)])


def test_a_motion_that_does_not_suit_the_record_is_named(case):
    particles = case.particles.select(slice(6))
    with pytest.raises(mm.InputError, match=r"from t = 0 to 0\.2, .*from 0 to 0\.3125"):
        mm.regress(particles, with_body(times=CLOCK / 10))
    with pytest.warns(UserWarning, match="particles pass through it"):
        mm.regress(particles, with_body(shifts=-BODY.shifts))
    in_metres = replace(particles, metadata=mm.Metadata(length_unit="m"))
    with pytest.raises(mm.InputError, match="motion is in mm, but the particles are in m"):
        mm.regress(in_metres, with_body(length_unit="mm"))
    with pytest.raises(mm.InputError, match="is an obstacle"):
        mm.regress(particles, BODY)
