from dataclasses import replace

import numpy as np
import pytest

import exact_flows as flows
import meshless_modes as mm
from exact_flows import VISCOSITY, laid, pressure_error
from meshless_modes.model.runs import end_to_end, own_clock
from meshless_modes.pipeline.examples import tank
from meshless_modes.pipeline.examples.tracers import advected

BOX, TIMES = mm.Box([-2, -1.5], [2, 1.5]), 0.1 * np.arange(16)
POINTS = mm.Box([-1.9, -1.4], [1.9, 1.4]).random_points(200, np.random.default_rng(1))
DRIFTING = flows.drifting(flows.taylor_green, [1.0, 0.4])
IN_MM = mm.Metadata("mm", "s", "mm/s")


def about(found):
    return found.metadata.settings["pressure"]


@pytest.fixture(scope="module")
def field():
    return laid(DRIFTING, TIMES, BOX, (25, 19), IN_MM)


@pytest.fixture(scope="module")
def found(field):
    return mm.pressure(field, viscosity=VISCOSITY)


@pytest.fixture(scope="module")
def particles():
    points, rows = mm.Box([-8, -4], [2, 2]).random_points(1500, np.random.default_rng(0)), []
    for time in (times := 0.15 * np.arange(20)):
        seen = np.flatnonzero(BOX.contains(points))
        rows.append((points[seen], DRIFTING(points[seen], time)[0], seen))
        points = advected(points, lambda *at: DRIFTING(*at)[0], time, 0.15)
    positions, values, ids = zip(*rows, strict=True)
    return mm.Particles(times, positions, values, track_ids=ids)


@pytest.mark.parametrize(
    ("flow", "viscosity"),
    [
        (flows.taylor_green, VISCOSITY),
        (DRIFTING, VISCOSITY),
        (flows.drifting(flows.gaussian_vortex, [0.8, -0.3]), 1e-9),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_closed_forms(flow, viscosity):
    found = mm.pressure(laid(flow, TIMES, BOX, (33, 25)), viscosity=viscosity)
    assert pressure_error(found, flow, POINTS) < 2e-3


def test_a_closed_form_in_3d(rng):
    box, flow = mm.Box([0, 0, 0], [2, 2.5, 3]), flows.drifting(flows.beltrami, [0.5, 0, -0.3])
    found = mm.pressure(laid(flow, TIMES[:6], box, (9, 10, 11)), viscosity=VISCOSITY)
    assert pressure_error(found, flow, box.random_points(100, rng)) < 5e-3


def test_viscosity_alone_drives_a_channel():
    def poiseuille(points, _time):
        x, y = points.T
        return np.column_stack([1.5**2 - y**2, 0 * y]), -2 * VISCOSITY * x

    found = mm.pressure(laid(poiseuille, TIMES[:5], BOX, (9, 9)), viscosity=VISCOSITY)
    assert pressure_error(found, poiseuille, POINTS) < 1e-4


def test_uneven_times_lost_frames_and_runs(rng):
    first = np.delete(TIMES + rng.uniform(-0.02, 0.02, len(TIMES)), [4, 9, 10])
    times, runs = end_to_end({"a": first, "b": 2 + TIMES[:7]})
    clocks = own_clock(times, runs)
    field = replace(laid(DRIFTING, clocks, BOX, (25, 19), mm.Metadata(runs=runs)), times=times)
    assert pressure_error(mm.pressure(field, viscosity=VISCOSITY), DRIFTING, POINTS, clocks) < 3e-3


def test_a_lone_snapshot_is_left_out_with_a_warning():
    field = laid(DRIFTING, [*TIMES[:8], 3.0, *(5 + TIMES[:8])], BOX, (25, 19))
    with pytest.warns(UserWarning, match="1 of 17 snapshots stand alone"):
        found = mm.pressure(field, viscosity=VISCOSITY)
    assert 3.0 not in found.times
    assert pressure_error(found, DRIFTING, POINTS) < 3e-3


@pytest.mark.parametrize("layout", ["lattice with a hole", "scattered"])
def test_values_on_fixed_points(field, layout, rng):
    points = field.space.nodes
    if layout == "scattered":
        points = BOX.random_points(3000, rng)
    points = points[np.linalg.norm(points, axis=1) > 0.4]
    gridded = mm.Field.from_grid(TIMES, points, [DRIFTING(points, time)[0] for time in TIMES])
    found = mm.pressure(gridded, viscosity=VISCOSITY)
    assert found.space is gridded.space
    assert pressure_error(found, DRIFTING, points) < 0.1


@pytest.mark.filterwarnings("ignore:the pressure is doubtful", "ignore:the flow is far from")
@pytest.mark.parametrize(("method", "most"), [("snapshot", 0.6), ("kriging", 0.05)])
def test_after_a_fit_the_error_is_stated_and_the_modes_claim_none(particles, method, most):
    field = mm.regress(particles, BOX, method=method, estimate_errors=method == "kriging")
    found = mm.pressure(field, viscosity=VISCOSITY)
    error = pressure_error(found, DRIFTING, POINTS)
    assert error < most
    assert 1 / 3 < about(found)["error_over_variation"] / error < 3
    # The halves' errors are those of the velocity.
    assert mm.pod(found, 4).n_resolved is None


def test_noise_widens_the_filter_in_time(rng):
    field = laid(DRIFTING, 0.03 * np.arange(60), BOX, (25, 19))
    assert about(mm.pressure(field, viscosity=VISCOSITY))["half_width"] < 19
    field.coefficients += rng.normal(0, 0.02, field.coefficients.shape)
    found = mm.pressure(field, viscosity=VISCOSITY)
    assert about(found)["half_width"] >= 9
    assert pressure_error(found, DRIFTING, POINTS) < 0.1


def test_the_filter_spares_a_wave_that_has_no_curl(rng):
    def wave(points, time):
        x, y = points.T
        velocity = np.sin(4 * time) * np.column_stack([x, -y])
        return velocity, 2 * np.cos(4 * time) * (y**2 - x**2) - np.square(velocity).sum(axis=1) / 2

    field = laid(wave, 0.1 * np.arange(60), BOX, (25, 19))
    field.coefficients += rng.normal(0, 0.01, field.coefficients.shape)
    assert pressure_error(mm.pressure(field, viscosity=VISCOSITY), wave, POINTS) < 0.02


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_integral_goes_round_a_patch_of_bad_values(field, rng):
    bad = np.linalg.norm(field.space.nodes - [0.8, 0.2], axis=1) < 0.3
    noise = bad[:, None] * rng.normal(0, 0.3, field.coefficients.shape[1:])
    found = mm.pressure(replace(field, coefficients=field.coefficients + noise), viscosity=0.05)
    away = POINTS[np.linalg.norm(POINTS - [0.8, 0.2], axis=1) > 0.8]
    assert pressure_error(found, DRIFTING, away) < 0.01


def test_independent_snapshots_give_the_mean_from_the_reynolds_stresses(rng):
    steady = laid(flows.taylor_green, [0.0], BOX, (25, 19))
    signs = rng.permutation(np.repeat([-1.0, 1.0], 30))[:, None, None]
    shear = np.sin(steady.space.nodes[:, ::-1]) * [1e-2, 0] * rng.normal(size=signs.shape)
    field = mm.Field(np.arange(60.0), signs * steady.coefficients + shear, steady.space)
    field.metadata = field.metadata.after("two_pulse")
    with pytest.warns(UserWarning, match="only the mean pressure"):
        found = mm.pressure(field, viscosity=VISCOSITY)
    assert len(found) == 1 and about(found)["only_mean"]
    assert pressure_error(found, flows.taylor_green, POINTS) < 0.01


def test_a_steady_flow_has_its_mean_pressure_in_every_snapshot(rng):
    field = laid(flows.gaussian_vortex, np.arange(40.0), BOX, (25, 19))
    field.coefficients += rng.normal(0, 1e-3, field.coefficients.shape)
    with pytest.warns(UserWarning, match="independent.*only the mean pressure"):
        found = mm.pressure(field, viscosity=1e-9)
    assert len(found) == 40
    assert pressure_error(found, flows.gaussian_vortex, POINTS) < 0.01


def test_a_plane_through_a_3d_flow_is_named():
    def plane(points, time):
        x, y = points.T
        return np.column_stack([np.sin(x - time) * np.cos(y), np.sin(x)]), 0 * x

    with pytest.warns(UserWarning) as caught:
        mm.pressure(laid(plane, TIMES, BOX, (25, 19)), viscosity=VISCOSITY)
    assert "far from two-dimensional" in str(caught[0].message)


def test_a_wrong_clock_shows_as_curl(field, found):
    with pytest.warns(UserWarning, match="the pressure is doubtful"):
        wrong = mm.pressure(replace(field, times=3 * TIMES), viscosity=VISCOSITY)
    assert about(wrong)["curl_share"] > 0.3
    assert about(found)["curl_share"] < 0.01


def test_a_velocity_among_other_quantities(field, found):
    values = np.concatenate([50 * field.coefficients[..., :1] ** 2, field.coefficients], axis=-1)
    metadata = mm.Metadata(components=("T", "u", "v"))
    mixed = mm.Field(TIMES, values, field.space, metadata=metadata).with_weights("auto")
    ours = mm.pod(mm.pressure(mixed, viscosity=VISCOSITY), 2)
    np.testing.assert_allclose(ours.amplitudes, mm.pod(found, 2).amplitudes)
    assert "weights" not in ours.metadata.settings


def test_units(field, found):
    assert (found.metadata.value_unit, found.metadata.components) == ("mm^2/s^2", ("p",))
    water = mm.pressure(field, viscosity="5e-8 m^2/s", density="1000 kg/m^3")
    assert water.metadata.value_unit == water.mean.metadata.value_unit == "Pa"
    np.testing.assert_allclose(water.coefficients, 1e-3 * found.coefficients, atol=1e-9)


def test_a_point_as_the_reference(field):
    found = mm.pressure(field, viscosity=VISCOSITY, reference=[0.3, -0.2], gravity=[0, -2])
    true = [DRIFTING(np.vstack([POINTS, [0.3, -0.2]]), time)[1] for time in TIMES]
    true = np.array(true)[:, :-1] - np.array(true)[:, -1:] - 2 * (POINTS[:, 1] + 0.2)
    np.testing.assert_allclose(found.evaluate(POINTS, add_mean=True)[..., 0], true, atol=3e-3)


def test_still_water_under_a_flat_surface():
    still = flows.on_lattice(lambda points, _: 0 * points, TIMES[:4], BOX, (6, 6))
    found = mm.pressure(still, viscosity=1, density=3, gravity=[0, -10], reference="surface")
    depths = 1.5 - POINTS[:, 1]
    np.testing.assert_allclose(found.evaluate(POINTS, 2, add_mean=True)[:, 0], 30 * depths)


@pytest.mark.filterwarnings("ignore")
def test_a_sloshing_tank_has_the_pressure_of_wave_theory(rng):
    points, rows = rng.uniform([0, -tank.DEPTH], [tank.LENGTH, 0], (500, 2)), []
    for time in (times := tank.STEP * np.arange(40)):
        rows.append((points, tank.velocity(points, time), np.arange(500)))
        points = advected(points, tank.velocity, time, tank.STEP)
    positions, values, ids = zip(*rows, strict=True)
    field = mm.regress(mm.Particles(times, positions, values, track_ids=ids), occupancy=True)
    found = mm.pressure(field, viscosity=1, gravity=[0, -tank.GRAVITY], reference="surface")

    assert found.occupancy is not None
    assert len(mm.pressure(field.mean, viscosity=1)) == 1
    probes = mm.Box([20, -140], [380, -40]).random_points(100, rng)
    along, up = probes[:, :1] * tank.WAVENUMBERS, (probes[:, 1:] + tank.DEPTH) * tank.WAVENUMBERS
    shapes = np.cos(along) * np.cosh(up) / np.cosh(tank.WAVENUMBERS * tank.DEPTH)
    waves = tank.HEIGHTS * np.sin(2 * np.pi * tank.FREQUENCIES * times[:, None]) @ shapes.T
    heads = found.evaluate(probes, add_mean=True)[..., 0] / tank.GRAVITY
    misfits = heads + probes[:, 1] - waves
    # The particles are 11 mm apart, and the theory is linear in a slope of 0.2.
    assert np.abs(misfits.mean(axis=1)).max() < 5
    stated = about(found)["reference_error"] / tank.GRAVITY
    assert 1 / 3 < stated / np.sqrt(np.square(misfits.mean(axis=1)).mean()) < 3
    assert misfits.std(axis=1).mean() < 0.2 * waves.std()


def test_buoyancy_of_a_stratified_fluid():
    still = flows.on_lattice(lambda points, _: 0 * points, TIMES[:4], BOX, (6, 6))
    warm = flows.on_lattice(lambda points, _: 20 + 4 * points[:, 1:], TIMES[:4], BOX, (5, 7))
    found = mm.pressure(
        still, viscosity=1, gravity=[0, -10], temperature=warm, expansion=0.1, reference=[0, 0]
    )
    y = POINTS[:, 1]
    true = -10 * (y - 0.1 * 4 * y**2 / 2)
    np.testing.assert_allclose(found.evaluate(POINTS, 1, add_mean=True)[:, 0], true, atol=1e-3)


def test_a_record_on_disk_gives_the_same(field, found, tmp_path):
    field.save(tmp_path / "field.h5")
    lazy = mm.load(tmp_path / "field.h5", lazy=True)
    for _ in range(2):
        stored = mm.pressure(lazy, viscosity=VISCOSITY, store=tmp_path / "store")
        np.testing.assert_allclose(stored.coefficients[:], found.coefficients, atol=1e-12)
    denser = mm.pressure(lazy, viscosity=VISCOSITY, density=2, store=tmp_path / "store")
    np.testing.assert_allclose(denser.coefficients[:], 2 * found.coefficients, atol=1e-12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"viscosity": 0}, "viscosity must be a positive"),
        ({"density": -1}, "density must be a positive"),
        ({"gravity": [0, 0, -9.8]}, "for each axis"),
        ({"reference": [9, 0]}, "not in the fluid"),
        ({"reference": [0]}, "needs 2 coordinates"),
        ({"reference": "top"}, 'a point or "surface"'),
        ({"reference": "surface"}, "no free surface"),
        ({"expansion": 0.1}, "buoyancy needs"),
    ],
)
def test_bad_settings(field, given, message):
    with pytest.raises(mm.InputError, match=message):
        mm.pressure(field, **{"viscosity": VISCOSITY} | given)


def test_bad_fields(field, found):
    with pytest.raises(mm.InputError, match="needs a velocity"):
        mm.pressure(found, viscosity=1)
    with pytest.raises(mm.InputError, match="needs a Field"):
        mm.pressure(field.coefficients, viscosity=1)
    for units in (("mm", "frame", "mm/s"), ("mm", "s", "m/s")):
        with pytest.raises(mm.InputError, match="one system of units"):
            mm.pressure(replace(field, metadata=mm.Metadata(*units)), viscosity=1)
