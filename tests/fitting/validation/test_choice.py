import numpy as np

import meshless_modes as mm
from meshless_modes.exports.text.fit_report import describe_fit

SQUARE = mm.Box([0, 0], [1, 1])


def test_tracks_get_kriging_and_its_error_is_told_truly(tracked_eddies):
    particles, error = tracked_eddies(count=100, n_t=24)
    field = mm.regress(particles, SQUARE, method="auto", subtract_mean=False)
    settings = field.metadata.settings["regress"]
    assert settings["method"] == "kriging"
    assert error(field) < 0.5 * error(mm.regress(particles, SQUARE, subtract_mean=False))
    # Only ten tracks or so are held out, and the fit that they judge lacks them.
    assert 0.5 < settings["held_out_errors"]["kriging"] / error(field) < 2
    assert "not pooled, as fewer than 32 snapshots" in dict(describe_fit(field))["Tried"]


def test_a_few_fresh_points_in_a_periodic_flow_get_pooling(sampled, waves):
    particles = sampled(SQUARE, lambda x, t: waves(1.5 * x, 3 * t), np.arange(200), 25)
    field, pooled = (
        mm.regress(particles, SQUARE, method=method, subtract_mean=False)
        for method in ("auto", "pooled")
    )
    errors = field.metadata.settings["regress"]["held_out_errors"]
    assert errors["pooled"] < errors["kriging"] < errors["snapshot"]
    np.testing.assert_array_equal(field.coefficients, pooled.coefficients)
