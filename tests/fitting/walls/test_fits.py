"""Kriging and its mean beside walls, against closed forms. Speeds are about 1."""

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.geometry.walls import walls_of


@pytest.fixture(autouse=True)
def small_training_sample(monkeypatch):
    monkeypatch.setattr("meshless_modes.fitting.kriging.training.PATCHES", 64)


def errors_at_wall(field, flow):
    """The rms error of the velocity and of its normal part, just inside the fluid."""
    errors, normals = [], []
    for at, time in list(enumerate(field.times))[::3]:
        wall = walls_of(flow.domain)[0].sample(0.1, time)
        points = wall.points + 0.01 * wall.normals
        errors.append(field.evaluate(points, at, add_mean=True) - flow.velocity(points, time))
        normals.append(wall.normals)
    errors, normals = np.concatenate(errors), np.concatenate(normals)
    return np.sqrt([(errors**2).sum(axis=1).mean(), ((errors * normals).sum(axis=1) ** 2).mean()])


def test_the_mean_resolves_a_layer_that_no_snapshot_does(flows):
    flow = flows["channel"]
    field = mm.regress(flow.seen(), flow.domain, method="kriging")
    assert "no slip on y- and y+" in field.metadata.settings["regress"]["details"]
    across = np.column_stack([np.linspace(-1, 1, 20), np.linspace(-1.5, -1, 20)])
    np.testing.assert_allclose(field.mean.evaluate(across, 0), flow.velocity(across, 0), atol=0.03)


def test_a_flow_that_slips_keeps_its_speed_up_to_the_wall(flows):
    flow = flows["potential"]
    field = mm.regress(flow.seen(300), flow.domain, method="kriging")
    assert field.metadata.settings["regress"]["walls"] == {"obstacle 0": "slip"}
    shoulders = field.mean.evaluate([[0, 0.5], [0, -0.5]], 0)
    np.testing.assert_allclose(shoulders, [[2, 0], [2, 0]], atol=0.1)
    assert errors_at_wall(field, flow)[1] < 0.02


def test_potential_flow_has_no_boundary_layer_in_its_mean(flows):
    """In U/R. The shear on the wall is 4, and a mean that levels off there errs by 0.8."""
    flow = flows["potential"]
    mean = mm.regress(flow.seen(1000, noise=0.02), flow.domain, method="kriging").mean
    vorticity = mean.vorticity(walls_of(flow.domain)[0].sample(0.03).points, 0)
    assert np.sqrt(np.mean(vorticity**2)) * 0.5 < 0.25


@pytest.mark.parametrize("name", ["whirl", "stokes"])
def test_the_fluid_moves_with_a_body(name, flows):
    flow = flows[name]
    field = mm.regress(flow.seen().select(slice(12)), flow.domain, method="kriging")
    assert errors_at_wall(field, flow)[0] < 0.02
