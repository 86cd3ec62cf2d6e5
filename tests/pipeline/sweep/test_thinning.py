"""Which tracks each fit of a sweep sees."""

from dataclasses import replace

import numpy as np
import pytest

from meshless_modes.fitting.options import Options
from meshless_modes.pipeline.sweep.thinning import SplitRecord, fit_thinned
from meshless_modes.preparation.screening import screen


def split(particles, box, seed=0):
    return SplitRecord(screen(particles, box), seed)


def ids(particles):
    return set(particles.track_ids.rows[:].tolist())


@pytest.mark.parametrize("seed", range(3))
def test_a_draw_keeps_one_whole_track_in_k_and_none_that_is_held_out(tracks, box, seed):
    record = split(tracks, box, seed)
    held, rest = ids(record.sample.where(record.held)), ids(record.thinned(1, 0))
    assert len(held) == 30
    assert rest == ids(tracks) - held
    for draw in (0, 1):
        half, quarter = record.thinned(2, draw), record.thinned(4, draw)
        assert ids(quarter) < ids(half) < rest
        assert set(quarter.counts) == {len(ids(quarter))}
        assert abs(len(ids(quarter)) - 270 / 4) < 4 * (270 * 3 / 16) ** 0.5
    assert ids(record.thinned(2, 0)) != ids(half)
    assert ids(split(tracks, box, seed + 1).thinned(1, 0)) != rest


def test_particles_without_tracks_are_drawn_anew_in_each_snapshot(tracks, box):
    numbered = tracks.with_values(np.arange(tracks.counts.sum(), dtype=float)[:, None])
    record = split(replace(numbered, track_ids=None), box)
    held, kept = record.sample.where(record.held), record.thinned(3, 0)
    assert not np.isin(kept.values.rows, held.values.rows).any()
    assert len(np.unique(kept.values.rows % 300)) == 300
    assert kept.counts.mean() == pytest.approx(90, abs=4 * (300 * 0.3 * 0.7 / 40) ** 0.5)


def test_no_held_out_value_reaches_a_fit(tracks, box, tmp_path):
    record, options = split(tracks, box), Options()
    spoilt = tracks.with_values(tracks.values.rows + 100 * record.held[:, None])
    first = fit_thinned(record, 2, 0, options)
    second = fit_thinned(split(spoilt, box), 2, 0, options, tmp_path)
    np.testing.assert_array_equal(first.predictions, second.predictions)
    np.testing.assert_array_equal(first.shapes, second.shapes)


def test_a_snapshot_that_loses_all_its_particles_is_predicted_by_the_mean(tracks, box):
    record = split(tracks, box)
    is_first = np.arange(tracks.counts.sum()) < 300
    record = split(tracks.where(~is_first | record.held), box)
    outcome = fit_thinned(record, 2, 0, Options())
    assert outcome.note.startswith("1 snapshot has no particle left")
    np.testing.assert_allclose(outcome.predictions[:30], 3, atol=0.5)
    assert np.ptp(outcome.predictions[30:60]) > 1.5
