import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.pooled.lattice import Lattice
from meshless_modes.fitting.pooled.posterior import Model, solve
from meshless_modes.fitting.pooled.wiener import WienerFilter
from meshless_modes.fitting.pooled.windows import PADDING, Sampling, Timeline


@pytest.mark.parametrize("upper", [[1.0], [1.0, 0.63], [0.5, 0.1, 0.7]])
def test_the_design_matrix_is_the_ordinary_basis(rng, upper):
    domain = mm.Box(np.zeros(len(upper)), upper)
    lattice = Lattice(domain, 0.13)
    points = np.vstack([rng.random((200, len(upper))) * upper, *domain.bounds])
    basis, nodes = lattice.basis()
    design = lattice.design(points, np.zeros(len(points), int), 1).toarray()
    np.testing.assert_allclose(design[:, nodes], basis.values_at(points).toarray(), atol=2e-5)


def test_conjugate_gradients_reach_the_gaussian_posterior_mean(waves, sampled, rng):
    domain = mm.Box([0], [1])
    particles = sampled(domain, lambda x, t: waves(x, t, 1), np.arange(12), 5)
    lattice, timeline = Lattice(domain, 0.2), Timeline.of(particles.times)
    sampling = Sampling(timeline.window(particles, timeline.cores[0], lattice, 1), lattice)
    shape = (1, lattice.size, timeline.n_slots)
    noise = rng.standard_normal((2, 6, *shape), np.float32)
    wiener = WienerFilter.learn(list(3 * noise[0]), list(noise[1]), lattice.shape, 0.1)
    scale = rng.uniform(1, 2, (1, lattice.size, 1)).astype(np.float32)
    model = Model(wiener, scale, np.full(shape[:2], 2, np.float32))

    units = np.eye(np.prod(shape), dtype=np.float32).reshape(-1, *shape)
    gain = np.stack([wiener(unit).ravel() for unit in units]).astype(float)
    np.testing.assert_allclose(gain, gain.T, atol=1e-6)
    # Signal of variance 8 in noise of variance 1 has a gain of 8 / 9.
    assert np.linalg.eigvalsh(gain).mean() == pytest.approx(8 / 9, abs=0.03)
    assert np.linalg.eigvalsh(gain).max() < 1
    prior = np.linalg.inv(np.linalg.inv(gain) - np.eye(len(gain)))
    design = np.stack([sampling.gather(unit * scale)[0] for unit in units]).T
    values = sampling.window.values.astype(np.float32)
    covariance = design @ prior @ design.T + np.eye(len(design)) / 2
    expected = scale * (prior @ design.T @ np.linalg.solve(covariance, values[0])).reshape(shape)
    np.testing.assert_allclose(solve(model, sampling, values, 60).state, expected, atol=1e-3)


def test_dropped_frames_leave_slots_empty_and_pauses_are_cut():
    timeline = Timeline.of(np.array([0, 1, 2.1, 4, 5, 6, 900, 901]))
    assert timeline.slots.tolist() == [0, 1, 2, 4, 5, 6, 6 + PADDING, 7 + PADDING]


@pytest.mark.parametrize("count", [2, 256, 257, 1500])
def test_cores_cover_every_snapshot_once_and_fit_their_windows(rng, count):
    timeline = Timeline.of(np.cumsum(rng.choice([1, 1, 1, 1, 2, 500], count)))
    assert np.r_[tuple(timeline.cores)].tolist() == list(range(count))
    for core in timeline.cores:
        assert np.ptp(timeline.slots[timeline.around(core)]) + PADDING < timeline.n_slots
