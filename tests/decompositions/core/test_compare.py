import numpy as np
import pytest

from meshless_modes.decompositions.core.compare import align, subspace_angle


def test_alignment_undoes_a_sign_or_a_phase(rng):
    shape, weights = rng.standard_normal((30, 2)), rng.random(30)
    np.testing.assert_array_equal(align(-shape, shape, weights), shape)
    wave = shape + 1j * shape[::-1]
    assert align(wave * np.exp(2j), wave, None) == pytest.approx(wave)


def test_the_subspace_angle_is_weighted_and_blind_to_mixing():
    first, second, third = np.eye(3)[..., None]
    tilted = np.stack([first - second - third, first + second + third])
    angle = subspace_angle(tilted, np.stack([first, second]), np.array([5, 1, 3]))
    assert angle == pytest.approx(np.pi / 3)
