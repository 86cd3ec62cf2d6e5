"""What a fit lacks, from residuals that are known in closed form. All is synthetic."""

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.validation import residuals
from meshless_modes.fitting.validation.residuals import measure_residuals, usual_and_largest

SQUARE = mm.Box([0, 0], [1, 1])
TIMES = np.arange(64.0)
SERIES = 2**0.5 * np.cos(2 * np.pi * 5 * TIMES / len(TIMES))
NOTHING = mm.Field.from_grid(
    TIMES, [[0, 0], [1, 0], [0, 1], [1, 1]], np.zeros((64, 4, 1)), subtract_mean=True, domain=SQUARE
)


def measured(positions, values, track_ids=None):
    """Against a fit that is zero, so that the values are the residuals."""
    particles = mm.Particles(TIMES, positions, values, track_ids=track_ids)
    sizes = usual_and_largest(particles.values.rows)
    return measure_residuals(NOTHING, particles, None, sizes)


@pytest.mark.parametrize("most_rows", [10**6, 40_000])
def test_a_ripple_is_found_under_noise_from_all_cells_or_some(most_rows, rng, monkeypatch):
    monkeypatch.setattr(residuals, "MOST_ROWS", most_rows)
    positions = rng.random((64, 2000, 2))
    ripple = 2**0.5 * np.cos(10 * np.pi * positions[..., 0])
    values = (0.6 * SERIES[:, None] + 0.3) * ripple + rng.standard_normal(ripple.shape)
    found = measured(positions, values)
    along = SERIES @ found["residual_series"] / len(TIMES)
    assert np.linalg.norm(along) == pytest.approx(0.6, rel=0.1)
    assert found["steady_residual"] ** 0.5 == pytest.approx(0.3, rel=0.1)


def test_noise_that_follows_a_track_is_not_taken_for_a_lack(rng):
    positions = rng.random((2000, 2)) + 1e-3 * rng.standard_normal((64, 2000, 2))
    values = SERIES[:, None] * rng.standard_normal(2000)
    found = measured(positions, values, np.tile(np.arange(2000), (64, 1)))
    # Of the noise's variance of 1, chance leaves one over the root of some 200 shared cells.
    assert np.square(found["residual_series"]).sum() / len(TIMES) < 0.2


def test_dropped_outliers_count_in_the_score_but_only_as_the_worst_of_the_rest(rng):
    positions = rng.random((16, 300, 2))
    clean = np.sin(3 * positions - np.arange(16)[:, None, None])
    clean += 0.02 * rng.standard_normal(clean.shape)
    spoilt = clean + 3 * rng.standard_normal(clean.shape) * (rng.random((16, 300, 1)) < 0.05)
    fields = [
        mm.regress(
            mm.Particles(np.arange(16), positions, values),
            SQUARE,
            drop_ghosts=True,
            estimate_errors=True,
        )
        for values in (clean, spoilt)
    ]
    before, after = (field.halves.metadata for field in fields)
    share = fields[1].metadata.settings["regress"]["ghosts"]["dropped"] / (16 * 300)
    assert before["outlier_misfit"] == 0
    assert after["outlier_misfit"] == pytest.approx(share * after["misfit_sizes"][1] ** 2, rel=0.2)
    errors = [field.metadata.settings["regress"]["held_out_errors"]["snapshot"] for field in fields]
    # Uncapped, the outliers would make it about 1.
    assert errors[0] < errors[1] < 2 * errors[0]
