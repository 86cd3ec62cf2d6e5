import numpy as np
import pytest

from meshless_modes.decompositions.core import eigen

N = 600
INDEX = np.arange(1.0, N + 1)
SPECTRA = {
    "power law": INDEX**-1.5,
    "flat": 2 - INDEX / N,
    "pairs": np.repeat(1 / INDEX[: N // 2], 2),
    "indefinite": np.where(INDEX % 2, 1, -3) / INDEX,
    "low rank": np.where(INDEX < 6, INDEX, 0),
    "many copies": np.select([INDEX <= 100, INDEX <= 300], [3, 2], 1.0),
    "tiny": 1e-25 / INDEX,
    "zero": 0 * INDEX,
}


@pytest.fixture(scope="module")
def rotation():
    return np.linalg.qr(np.random.default_rng(0).standard_normal((N, N)))[0]


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 4e-5), (np.float64, 1e-10)])
@pytest.mark.parametrize("count", [1, 50])
@pytest.mark.parametrize("name", SPECTRA)
def test_known_spectra_are_found(rotation, name, count, dtype, tolerance):
    spectrum = SPECTRA[name]
    matrix = (rotation * spectrum) @ rotation.T
    values, vectors = eigen.leading_eigenpairs(matrix.astype(dtype), count)
    allowed = tolerance * np.abs(spectrum).max()
    assert values == pytest.approx(np.sort(spectrum)[::-1][:count], abs=allowed)
    assert vectors.T @ vectors == pytest.approx(np.eye(count), abs=tolerance)
    assert np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max() <= allowed


def test_a_few_pairs_take_a_small_part_of_the_space(rotation):
    matrix, widths = (rotation * SPECTRA["power law"]) @ rotation.T, []

    def apply(vectors):
        widths.append(vectors.shape[1])
        return matrix @ vectors

    values, _ = eigen.block_lanczos(apply, N, matrix.dtype, 10, 4, N)
    assert values == pytest.approx(SPECTRA["power law"][:10])
    assert sum(widths) < N / 6


def test_tiles_and_cores_do_not_change_the_answer(rotation, monkeypatch):
    matrix = ((rotation * SPECTRA["power law"]) @ rotation.T).astype(np.float32)
    monkeypatch.setattr(eigen, "TILE_ROWS", 128)
    answers = []
    for cores in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", cores)
        answers.append(eigen.leading_eigenpairs(matrix, 5))
    assert answers[0][0] == pytest.approx(SPECTRA["power law"][:5], rel=1e-5)
    np.testing.assert_array_equal(answers[0][1], answers[1][1])
