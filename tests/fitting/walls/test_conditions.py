"""The verdict on each wall."""

from dataclasses import replace

import pytest

import meshless_modes as mm
from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.walls.conditions import WallConditions

pytestmark = pytest.mark.filterwarnings("error")


def verdicts(particles, domain):
    return list(
        WallConditions.learn(particles, Resolution.of(particles, domain)).conditions.values()
    )


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("potential", ["slip"]),
        ("channel", ["no slip", "no slip"]),
        ("whirl", ["no slip"]),
        ("swinging", ["slip"]),
        ("stokes", ["no slip"]),
    ],
)
def test_the_tracks_show_the_condition(name, expected, noise, flows):
    assert verdicts(flows[name].seen(200, noise), flows[name].domain) == expected


def test_a_cylinder_that_turns_unannounced_only_stops_the_flow_through_it(flows):
    assert verdicts(flows["whirl"].seen(), flows["potential"].domain) == ["slip"]


def test_a_misplaced_body_and_an_inlet_are_named(flows):
    domain = mm.Box([-1.5, -1.5], [1.5, 1.5], [mm.Ball([0, 0.1], 0.7)], walls=["x-"])
    with pytest.warns(UserWarning, match="flow through it") as caught:
        assert verdicts(flows["potential"].seen(200, domain=domain), domain) == ["none", "none"]
    assert ["obstacle 0" in str(one.message) for one in caught] == [True, False]


def test_a_wall_with_no_particles_near_it_has_no_condition(flows):
    domain = mm.Box([-1.5, -3], [1.5, 1.5], [mm.Ball([9, 9], 1)], walls=["y-", "y+"])
    assert verdicts(flows["channel"].seen(200), domain) == ["none", "none", "no slip"]


@pytest.mark.parametrize("names", [("Bx", "By"), ("T", "p")])
def test_other_quantities_have_no_conditions(names, flows):
    particles = replace(flows["channel"].seen(), metadata=mm.Metadata(components=names))
    assert verdicts(particles, flows["channel"].domain) == []
