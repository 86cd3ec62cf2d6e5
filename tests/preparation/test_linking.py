"""Synthetic tracers in a swirl, in a new order in each frame, and with their ids withheld."""

from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.preparation.linking import linked
from meshless_modes.support.checkpoints import Store


def swirl(step, times=range(12)):
    """A tenth of the tracers are missed in each frame."""
    rng, rows = np.random.default_rng(0), []
    start = rng.uniform(-1, 1, (300, 2)) @ [1, 1j]
    for time in step * np.array(times):
        seen = rng.permutation(300)[:270]
        now = start[seen] * np.exp(1j * time * (2 - abs(start[seen])))
        moving = 1j * now * (2 - abs(now))
        rows.append((*(np.column_stack([one.real, one.imag]) for one in (now, moving)), seen))
    positions, values, ids = zip(*rows, strict=True)
    return mm.Particles(step * np.array(times), positions, values, track_ids=ids)


def links(particles):
    """(frame, row, the row in the next frame) of each step of each track."""
    ids = particles.track_ids
    return {
        (at, *rows)
        for at in range(len(particles) - 1)
        for rows in zip(*np.intersect1d(ids[at], ids[at + 1], return_indices=True)[1:], strict=True)
    }


@pytest.mark.parametrize(
    ("step", "change"),
    [(0.2, lambda rows: rows), (0.005, lambda rows: 1e3 * rows), (0.005, lambda rows: rows[:, :1])],
    ids=["further than their spacing", "other units", "a scalar"],
)
def test_the_tracks_are_found(step, change):
    true = swirl(step)
    found = links(linked(replace(true.with_values(change(true.values.rows)), track_ids=None)))
    assert len(found & links(true)) > 0.95 * max(len(found), len(links(true)))


def test_no_track_crosses_the_gap_between_pairs_of_pulses():
    true = swirl(0.01, np.arange(12) % 2 + np.arange(12) // 2 * 300)
    assert {at for at, *_ in links(linked(replace(true, track_ids=None)))} == set(range(0, 12, 2))


def test_an_interrupted_job_goes_on_with_the_same_ids(tmp_path):
    particles = replace(swirl(0.1), track_ids=None)
    whole = linked(particles).track_ids.rows
    (tmp_path / "linked").mkdir()
    np.save(tmp_path / "linked" / "00000000.npy", whole[: 5 * 270])
    np.testing.assert_array_equal(linked(particles, Store(tmp_path)).track_ids.rows[:], whole)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("count", [3, 200])
def test_fresh_positions_and_fixed_points_are_no_tracks(dim, count, rng):
    fixed = rng.random((2 * count, dim))
    for place in (
        lambda: rng.random((count, dim)),
        lambda: fixed,
        lambda: rng.permutation(fixed)[:count],
        lambda: fixed + rng.normal(0, 1e-4, fixed.shape),
    ):
        positions = [place() for _ in range(20)]
        particles = mm.Particles(1e-3 * np.arange(20), positions, positions)
        assert linked(particles) is particles
