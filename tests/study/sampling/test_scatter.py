import numpy as np
import pytest
from scipy import stats

import meshless_modes as mm
from meshless_modes.study.cases.catalogue import load_record
from meshless_modes.study.sampling import lazy
from meshless_modes.study.sampling.scatter import scatter

NODES = np.indices((21, 21)).reshape(2, -1).T / 10 - 1


@pytest.fixture(scope="module", params=["synthetic_jet", "synthetic_airfoil"])
def record(request):
    return load_record(request.param, snapshots=12, points=1000)


def steady(velocity, snapshots, step, **units):
    """A flow on [-1, 1]^2 that is all mean."""
    values = np.tile(velocity, (snapshots, 1, 1))
    times, metadata = step * np.arange(snapshots), mm.Metadata(**units)
    return mm.Field.from_grid(times, NODES, values, subtract_mean=True, metadata=metadata)


def followed(particles, first, last):
    """The two ends of the tracks that join two snapshots."""
    ids = particles.track_ids
    _, before, after = np.intersect1d(ids[first], ids[last], return_indices=True)
    return particles.positions[first][before], particles.positions[last][after]


@pytest.mark.parametrize("sampling", ["random", "advected"])
def test_particles_carry_the_values_of_their_own_snapshot_and_place(sampling):
    times = np.arange(4) / 10
    flow = mm.Field.from_grid(times, NODES, (1 + times)[:, None, None] * NODES * [1, -1])
    particles = scatter(flow, 2.5, sampling=sampling)
    assert particles.counts.tolist() == [176] * 4
    assert particles.values.rows.dtype == particles.positions.rows.dtype == np.float32
    for time, positions, values in zip(times, particles.positions, particles.values, strict=True):
        np.testing.assert_allclose(values, (1 + time) * positions * [1, -1], atol=1e-6)


@pytest.mark.parametrize("sampling", ["random", "advected"])
def test_chunks_threads_and_laziness_change_nothing(record, sampling, monkeypatch):
    options = {"noise": 0.1, "seed": 3, "sampling": sampling}
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    whole = scatter(record, 4, **options)
    assert record.space.domain.contains(whole.positions.rows).all()
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    monkeypatch.setattr(lazy, "SLAB_ELEMENTS", 10)
    chunks = [scatter(record, 4.0, snapshots=part, **options) for part in np.s_[:5, 5:]]
    joined = mm.Particles.join(chunks)
    np.testing.assert_array_equal(joined.times, whole.times)
    for name in ("positions", "values", "track_ids")[: 2 + (sampling == "advected")]:
        np.testing.assert_array_equal(
            getattr(joined, name).rows[7:-3], getattr(whole, name).rows[7:-3]
        )
    assert joined.metadata.synthetic
    assert joined.metadata.settings["scatter"] == {"k": 4, "draw": 0, **options}


def test_every_seed_draw_k_and_snapshot_has_its_own_points():
    flow = steady(NODES, 2, 1.0)
    runs = [(4, 0, 0), (4, 1, 0), (4, 0, 1), (4.001, 0, 0)]
    drawn = [scatter(flow, k, seed=seed, draw=draw).positions.rows for k, seed, draw in runs]
    points = np.concatenate(drawn)
    assert len(np.unique(points, axis=0)) == len(points)
    assert stats.kstest(points.ravel(), stats.uniform(-1, 2).cdf).pvalue > 0.01


def test_noise_is_a_share_of_the_rms_and_moves_no_particle(record):
    clean, noisy = scatter(record, 0.5), scatter(record, 0.5, noise=0.2)
    np.testing.assert_array_equal(noisy.positions.rows, clean.positions.rows)
    rms = np.sqrt(np.trace(record.correlation()) / len(record) / 2)
    errors = (noisy.values.rows - clean.values.rows).ravel()
    assert stats.kstest(errors, stats.norm(0, 0.2 * rms).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be a positive"),
        ({"k": 1e4}, "leaves no particles"),
        ({"noise": -1}, "noise must be"),
        ({"seed": -1}, "seed must be"),
        ({"sampling": "tracers"}, "sampling must be one of"),
        ({"snapshots": slice(5, 9)}, "chooses none"),
        ({"sampling": "advected"}, "check that the values are velocities"),
    ],
)
def test_wrong_settings_are_refused(options, message):
    with pytest.raises(mm.InputError, match=message):
        scatter(steady(1e3 * NODES, 2, 1.0), **{"k": 4} | options)


def test_tracers_turn_with_a_solid_body_in_mixed_units():
    spin = 1e-3 * NODES[:, ::-1] * [-1, 1]
    flow = steady(spin, 5, 0.5, length_unit="mm", time_unit="s", value_unit="m/s")
    tracers = scatter(flow, 1, sampling="advected")
    start, end = (ends @ [1, 1j] for ends in followed(tracers, 0, 4))
    inner = np.abs(start) < 0.9
    np.testing.assert_allclose(end[inner], start[inner] * np.exp(2j), atol=0.01)
    # Only the few that are dropped to hold the count end their tracks inside the domain.
    assert inner.sum() > 0.85 * (np.linalg.norm(tracers.positions[0], axis=1) < 0.9).sum()


def test_tracers_feel_the_fluctuations():
    times = np.arange(5) / 4
    values = np.tile(times[:, None, None] * [1, 0], (1, len(NODES), 1))
    flow = mm.Field.from_grid(times, NODES, values, subtract_mean=True)
    start, end = followed(scatter(flow, 1, sampling="advected"), 0, 4)
    np.testing.assert_allclose(end - start, np.tile([0.5, 0], (len(start), 1)), atol=1e-6)


@pytest.mark.parametrize(
    "velocity",
    [-NODES, NODES, np.sin(3 * NODES), np.ones_like(NODES)],
    ids=["sink", "source", "both", "through"],
)
def test_tracers_stay_uniform_and_ids_are_never_reused(velocity):
    tracers = scatter(steady(velocity, 25, 0.15), 0.2, sampling="advected")
    cells = np.histogram2d(*tracers.positions[-1].T, bins=6, range=[(-1, 1)] * 2)[0]
    assert stats.chisquare(cells.ravel()).pvalue > 0.001
    ids = tracers.track_ids
    for at in range(1, len(tracers)):
        assert len(np.unique(ids[at])) == len(ids[at]) == 2205
        assert np.setdiff1d(ids[at], ids[at - 1]).min() > ids.rows[: at * 2205].max()
        assert np.isin(ids[at], ids[at - 1]).mean() > 0.6
