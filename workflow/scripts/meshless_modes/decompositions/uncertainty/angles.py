"""What the error of a mode is measured against, and when it is small enough."""

from dataclasses import replace

import numpy as np

from meshless_modes.decompositions.core.truncation import Truncation

CLOSE = 1.25  # modes whose amplitudes are within this factor may mix, and count as one span
TRUSTED_ANGLE = 20  # degrees; well beyond it, an estimate is too hopeful
# The leading modes get errors, and those that follow show what these may mix with.
JUDGED_MODES, KNOWN_MODES = 100, 200


def known_modes(truncation: Truncation, n_t: int) -> Truncation:
    """The modes that errors are found from, so that these do not depend on what was asked for."""
    return replace(truncation, count=min(KNOWN_MODES, n_t), energy=None)


def close_modes(amplitudes: np.ndarray) -> np.ndarray:
    """Marks the pairs of modes with close amplitudes: (n_modes,) -> (n_modes, n_modes)."""
    return np.abs(np.log(amplitudes[:, None] / amplitudes)) < np.log(CLOSE)


def padded(errors: np.ndarray, count: int) -> np.ndarray:
    """The errors of `count` modes, with NaN for those that were not judged."""
    return np.r_[errors[:JUDGED_MODES], np.full(count, np.nan)][:count]


def count_trusted(angles: np.ndarray, amplitude_errors: np.ndarray) -> int:
    """The number of modes before the first whose angle, in degrees, or amplitude is too far off."""
    trusted = (angles < TRUSTED_ANGLE) & (amplitude_errors < CLOSE - 1)
    return int(np.logical_and.accumulate(trusted).sum())
