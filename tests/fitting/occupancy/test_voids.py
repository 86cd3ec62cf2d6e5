from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm

BOX = mm.Box([0, 0], [2, 1])


@pytest.fixture(scope="module")
def shadowed(case_of):
    """A shadow that crosses the view."""
    return case_of(lambda points, time: abs(points[:, 0] - 1.2 * time + 0.2) > 0.2)


def test_a_filled_void_is_the_flow_within_its_stated_error(shadowed, case_of):
    field = mm.regress(
        shadowed.particles, BOX, method="kriging", fill_voids=True, estimate_errors=True
    )
    whole, void = case_of(lambda points, _: np.ones(len(points), bool)), ~shadowed.fluid
    assert field.fluid(whole.grid).all()
    misfit = (field.evaluate(whole.grid) - whole.fluctuations)[void]
    error = np.linalg.norm(misfit) / np.linalg.norm(whole.fluctuations[void])
    stated = field.metadata.settings["regress"]["occupancy"]["filled"]["error"]
    assert error < 0.1
    assert stated / 2 < error < 2 * stated
    whole.assert_honest(mm.pod(field, 6, check_convergence=False), least=4)


def test_a_fill_that_the_rest_cannot_tell_is_doubted(shadowed, rng):
    """Each strip of the view has a random amplitude of its own."""
    strips = [
        rng.normal(size=9)[np.rint(4 * x[:, 0]).astype(int)] for x in shadowed.particles.positions
    ]
    particles = replace(shadowed.particles, values=strips)
    with pytest.warns(UserWarning, match=r"filled with an error of \d+% "):
        mm.regress(particles, BOX, fill_voids=True)
