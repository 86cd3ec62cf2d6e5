"""Quantities with units, in those of a record."""

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.properties import density_in, gravity_in, viscosity_in

MM = mm.Metadata(length_unit="mm", time_unit="s")


@pytest.mark.parametrize(
    "given",
    [1, "1", "1 mm^2/s", "1e-6 m2/s", "1cSt", "0.01 St", "1e-6 m² s⁻¹", "1e3 um**2 / ms"],
)
def test_every_spelling_of_the_viscosity_of_water_is_the_same(given):
    assert viscosity_in(given, MM) == pytest.approx(1)


def test_quantities_take_the_units_of_the_record():
    assert viscosity_in("1 cSt", mm.Metadata("cm", "min")) == pytest.approx(0.6)
    assert density_in("998 kg/m^3", MM) == pytest.approx(9.98e-7)
    assert density_in("0.998 g/mL", mm.Metadata("m", "frame")) == pytest.approx(998)
    np.testing.assert_allclose(gravity_in("0, -9.81 m/s^2", MM, 2), [0, -9810])
    np.testing.assert_allclose(gravity_in([0, 0, -1], mm.Metadata(), 3), [0, 0, -1])


@pytest.mark.parametrize(
    ("given", "metadata", "cause"),
    [
        *((one, MM, "positive") for one in (0, np.nan, True, "-1 cSt", "1e999", "1,5 cSt", None)),
        *((one, MM, "dynamic") for one in ("1 mPa s", "1e-3 Pa·s", "1 cP", "1e-3 kg/(m s)")),
        *((one, MM, "not a unit of viscosity") for one in ("1 mm/s", "1 furlong", "1 m^2/s!")),
        ("water", MM, "a number and any unit"),
        ("1 cSt", mm.Metadata(), "unit of length is not known"),
        ("1 cSt", mm.Metadata("px", "s"), "'px', of no known size"),
        ("1 cSt", mm.Metadata("mm", "frame"), "unit of time is 'frame'"),
    ],
)
def test_a_viscosity_that_cannot_be_is_refused(given, metadata, cause):
    with pytest.raises(mm.InputError, match=cause):
        viscosity_in(given, metadata)


@pytest.mark.parametrize("given", [9.81, "9.81 m/s2", [0, np.inf], [0, 0, 1], ["a", "b"]])
def test_gravity_must_be_a_vector(given):
    with pytest.raises(mm.InputError, match="for each axis"):
        gravity_in(given, MM, 2)
