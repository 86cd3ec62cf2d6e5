"""The numbers that a figure draws, under names such as jet/gridded/psd and jet/rbf/k4/psd.

A quantity depends on its own field and on the gridded reference, never on which other fields the
study has. So a run with fewer cases or fewer k can be compared with a full one.
"""

import zipfile

import numpy as np

from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName, written_whole

Numbers = dict[str, np.ndarray]

# Pictures keep this many binary digits, a few more than a colour map can show.
PICTURE_BITS = 9


def group(case: str, method: str = "gridded", k: float | None = None) -> str:
    """What the names of one field's quantities start with."""
    return f"{case}/{method}" if k is None else f"{case}/{method}/k{k:g}"


def coarsened(values: np.ndarray, bits: int = PICTURE_BITS) -> np.ndarray:
    """`values` to `bits` binary digits of the largest, so that they compress well."""
    step = 2.0 ** (np.frexp(np.abs(values).max(initial=0))[1] - bits)
    return (np.round(values / step) * step + 0.0).astype(np.float32)


def save_numbers(numbers: Numbers, path: PathName) -> None:
    with written_whole(path) as scratch:
        np.savez_compressed(scratch, allow_pickle=False, **numbers)


def load_numbers(path: PathName) -> Numbers:
    try:
        with np.load(path, allow_pickle=False) as file:
            return dict(file)
    except (EOFError, OSError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot be read as a figure's numbers ({error})") from None
