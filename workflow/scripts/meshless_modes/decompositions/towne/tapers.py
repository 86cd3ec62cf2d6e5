"""The windows of a block: one for Welch's method, or several orthogonal tapers.

Slepian's tapers are used as by Schmidt (2022), and sine tapers as by Yeung and Schmidt (2024).
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from meshless_modes.support.errors import InputError, check_choice, real_array
from meshless_modes.support.words import counted, verb

# The a of a - (1 - a) cos(2 pi i / n).
COSINE_WINDOWS = {"hann": 0.5, "hamming": 0.54, "box": 1.0}
TAPER_FAMILIES = ("slepian", "sine")
# Fewer transforms than this tell too little of the variance at a frequency.
FEWEST_TRANSFORMS = 3
# A mode has converged once another taper takes less than this off its overlap with itself.
TOLERANCE = 1e-5


def tapers_of(window: str | ArrayLike, size: int, count: int) -> np.ndarray:
    """Orthonormal tapers, (count, size). Only the TAPER_FAMILIES have more than one."""
    if not isinstance(window, str):
        weights = real_array("window", window, "block_size").astype(np.float64)
        if len(weights) != size or not weights.any():
            raise InputError(f"window must hold {size} weights, not all zero")
        return weights[None] / np.linalg.norm(weights)
    check_choice("window", window, [*COSINE_WINDOWS, *TAPER_FAMILIES])
    if window in COSINE_WINDOWS:
        level = COSINE_WINDOWS[window]
        return tapers_of(level - (1 - level) * np.cos(2 * np.pi * np.arange(size) / size), size, 1)
    if count > size - 2:
        raise InputError(
            f"{counted(count, 'taper')} {verb(count, 'needs', 'need')} blocks of {count + 2} "
            f"snapshots, not of {size}"
        )
    if window == "slepian":
        return scipy.signal.windows.dpss(size, (count + 1) / 2, count)
    turns = np.outer(np.arange(1, count + 1), np.arange(1, size + 1)) / (size + 1)
    return np.sqrt(2 / (size + 1)) * np.sin(np.pi * turns)


def taper_weights(counts: np.ndarray, n_tapers: int, *, sine: bool) -> np.ndarray:
    """Each taper's share in estimates that use the first `counts`, (n,): (n, n_tapers).

    Those of sine tapers fall as a parabola, since the later ones reach farther in frequency.
    """
    fractions = np.arange(n_tapers) / counts[:, None]
    weights = np.where(fractions < 1, 1 - fractions**2 if sine else 1.0, 0.0)
    return weights / weights.sum(axis=1, keepdims=True)


def adaptive_counts(products: np.ndarray, n_blocks: int) -> np.ndarray:
    """The number of sine tapers at which the leading mode converges, at each frequency.

    That is soon at a tone, which thus stays sharp, and late where the flow is broadband.
    Neighbours differ by at most one, so that a tone does not leak into the bins beside it.
    products: (n_freq, n_tapers * n_blocks, the same), of the transforms, taper by taper.
    """
    most = products.shape[1] // n_blocks
    counts, previous = np.full(len(products), most), np.zeros(products.shape[:2], complex)
    for count in range(-(-FEWEST_TRANSFORMS // n_blocks), most):
        bins, size = np.flatnonzero(counts == most), count * n_blocks
        own = products[bins, :size, :size]
        roots = np.repeat(np.sqrt(taper_weights(np.array([count]), count, sine=True)), n_blocks)
        values, vectors = np.linalg.eigh(own * np.outer(roots, roots))
        modes = roots * vectors[..., -1] / np.sqrt(values[:, -1:].clip(np.finfo(float).tiny))
        overlaps = np.abs(np.einsum("fi,fij,fj->f", previous[bins, :size].conj(), own, modes))
        neighbours = np.pad(counts, 1, constant_values=most)
        beside = np.minimum(neighbours[bins], neighbours[bins + 2]) < count
        counts[bins[(1 - overlaps <= TOLERANCE) | beside]] = count
        previous[bins, :size] = modes
    return counts
