from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.splines import SplineSpace

TIMES = np.arange(128) / 16
PIPE = mm.Cylinder([0, 0, 0], [2, 0, 0], 1)
PLACES = np.array([[0.3, 0.2], [1.1, 0.9], [1.7, 0.5]])
# The mean squares of the three parts of the flow below, where the means of r² and r⁴ are 1/2, 1/3.
ENERGIES = {0: 1 / 4, 1: 1, 2: 2**2 / 6}
TOTAL = sum(ENERGIES.values())


def helices(x, r, theta, t):
    """Synthetic, in axial, radial and azimuthal components.

    A swirl that stands, at 1 Hz; a uniform cross-flow that turns left-handed, at 2 Hz; and a
    double helix that turns right-handed, at 3 Hz.
    """
    turning = 4 * np.pi * t + theta
    return np.stack(
        np.broadcast_arrays(
            2 * r**2 * np.cos(6 * np.pi * t - 2 * theta - x),
            np.cos(turning),
            r * np.sin(2 * np.pi * t) - np.sin(turning),
        ),
        axis=-1,
    )


def cartesian(points, t, turn=np.eye(3)):  # noqa: B008
    """That flow about the first column of `turn`."""
    x, y, z = (points @ turn).T
    theta = np.arctan2(z, y)
    axial, radial, round_ = np.moveaxis(helices(x, np.hypot(y, z), theta, t), -1, 0)
    across = (radial + 1j * round_) * np.exp(1j * theta)
    return np.stack([axial, across.real, across.imag], axis=-1) @ turn.T


def on_lattice(domain, turn=np.eye(3), times=TIMES):  # noqa: B008
    space = SplineSpace.on(tuple(np.linspace(*domain.bounds, 9).T), domain)
    return mm.Field(times, cartesian(space.nodes, times[:, None], turn), space)


@pytest.fixture(scope="module")
def pipe():
    return on_lattice(PIPE, times=TIMES[:16])


def test_each_wavenumber_has_its_energy_and_its_cylindrical_shape(pipe, tmp_path):
    found = mm.azimuthal_modes(pipe, wavenumbers=range(4))
    for m, energy in ENERGIES.items():
        assert found[m].amplitudes[0] ** 2 == pytest.approx(energy, rel=0.01)
        assert found[m].energy_shares[0] == pytest.approx(energy / TOTAL, rel=0.01)
        assert found[m].shape_errors is found[m].n_resolved is None
    assert found[3].energy_shares.sum() < 1e-8
    found[2].save(tmp_path / "m2.h5")
    found[2] = mm.load(tmp_path / "m2.h5")
    assert found[2].metadata.components == ("u_x", "u_r", "u_theta")

    theta = 0.7
    waves = (
        np.tensordot(one.temporal * one.amplitudes, one.spatial(PLACES), 1)
        * np.exp(-1j * m * theta)
        for m, one in found.items()
        if len(one)
    )
    assert sum(waves).real == pytest.approx(
        helices(*PLACES.T, theta, pipe.times[:, None]), abs=0.01
    )


def test_spod_parts_the_two_senses_of_rotation():
    found = mm.azimuthal_modes(on_lattice(PIPE), None, range(3), spectral=True, block_size=32)
    assert list(found) == [0, 1, -1, 2, -2]
    for m, frequency in {0: 1, -1: 2, 2: 3}.items():
        assert found[m].frequencies[found[m].amplitudes[:, 0].argmax()] == frequency
        assert found[m].energy_shares.sum() == pytest.approx(ENERGIES[abs(m)] / TOTAL, rel=0.01)
    assert found[1].energy_shares.sum() + found[-2].energy_shares.sum() < 1e-4
    shape = found[2].spatial(PLACES, 3, 0)[:, 0]
    true = 3**0.5 * PLACES[:, 1] ** 2 * np.exp(-1j * PLACES[:, 0])
    assert shape * np.sign(np.vdot(shape, true)) == pytest.approx(true, abs=0.01)


def test_the_axis_may_lie_in_any_direction():
    turn = np.linalg.qr([[1.0, 0, 0], [2, 1, 0], [-1, 0, 1]])[0]
    turn *= np.linalg.det(turn)
    field = on_lattice(mm.Box([-2] * 3, [2] * 3), turn, TIMES[:16])
    found = mm.azimuthal_modes(field, mm.Cylinder(-turn[:, 0], turn[:, 0], 1), range(3))
    energies = {m: modes.amplitudes[0] ** 2 for m, modes in found.items()}
    assert energies == pytest.approx(ENERGIES, rel=0.02)


def test_a_centre_body_is_left_out_and_a_scalar_is_not_turned():
    annulus = mm.Box([0, -1, -1], [2, 1, 1], [mm.Cylinder([-1, 0, 0], [3, 0, 0], 0.5)])
    field = on_lattice(annulus, times=TIMES[:16])
    found = mm.azimuthal_modes(replace(field, coefficients=field.coefficients[..., :1]), "x", [2])
    # Between the radii 1/2 and 1, the mean of r⁴ is 7/16.
    assert found[2].amplitudes[0] ** 2 == pytest.approx(2 * 7 / 16, rel=0.01)


@pytest.mark.parametrize("kind", ["fitted", "gridded"])
def test_other_kinds_of_field_agree(kind, rng):
    times = TIMES[:16]
    if kind == "fitted":
        positions = [PIPE.random_points(500, rng) for _ in times]
        field = mm.regress(mm.Particles(times, positions, map(cartesian, positions, times)), PIPE)
    else:
        points = np.indices((13,) * 3).reshape(3, -1).T / 6 - [0, 1, 1]
        field = mm.Field.from_grid(times, points, cartesian(points, times[:, None]))
    found = mm.azimuthal_modes(field, "x", range(3))
    energies = {m: modes.amplitudes[0] ** 2 for m, modes in found.items()}
    assert energies == pytest.approx(ENERGIES, rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            (mm.Cylinder([0, 0.4, 0], [2, 0.4, 0], 1),),
            r"2\d% of the cylinder .* outside the domain",
        ),
        (("r",), "give the axis as a Cylinder"),
        ((None, [40]), "holds wavenumbers up to 12 in this cylinder, not 40"),
        ((None, [-1]), "a wavenumber must be a whole number"),
        ((None, 3), "wavenumbers must be some"),
    ],
)
def test_what_is_not_round_or_not_held_is_refused(pipe, arguments, message):
    with pytest.raises(mm.InputError, match=message):
        mm.azimuthal_modes(pipe, *arguments)


def test_a_plane_flow_is_refused(grid, rng):
    with pytest.raises(mm.InputError, match="need a 3D flow, but this one is 2D"):
        mm.azimuthal_modes(grid.noise(rng, 8), "x")
