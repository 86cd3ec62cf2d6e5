"""When a figure's image counts as changed, and a picture of the change."""

from pathlib import Path

import numpy as np
from PIL import Image

from meshless_modes.support.errors import InputError
from meshless_modes.support.files import written_whole

# Of 255. Another palette, or a line that moves by a fraction of a pixel, stays under this.
VISIBLE_STEP = 48
CHANGED_FRACTION = 2e-4
MARK = (213, 32, 12)


def read_image(path: Path) -> np.ndarray:
    """The pixels, (height, width, 3), as signed integers so that images can be subtracted."""
    try:
        with Image.open(path) as image:
            return np.asarray(image.convert("RGB"), np.int16)
    except OSError as error:
        raise InputError(f"{path}: cannot be read as an image ({error})") from None


def image_change(new: np.ndarray, old: np.ndarray) -> str | None:
    """How the image changed, or None if it looks the same."""
    if new.shape != old.shape:
        return f"the image has {new.shape[1::-1]} pixels, and had {old.shape[1::-1]}"
    if (fraction := _changed(new, old).mean()) > CHANGED_FRACTION:
        return f"{fraction:.2%} of the image's pixels changed (tolerance {CHANGED_FRACTION:.2%})"
    return None


def write_difference(new: np.ndarray, old: np.ndarray, path: Path) -> None:
    """Side by side: the baseline, the run, and the run in pale grey with every change in red."""
    height, width, _ = np.maximum(new.shape, old.shape)
    new, old = (
        np.pad(
            image,
            [(0, height - image.shape[0]), (0, width - image.shape[1]), (0, 0)],
            constant_values=255,
        )
        for image in (new, old)
    )
    pale = 191 + new.mean(axis=2, keepdims=True) / 4
    strength = np.minimum(np.abs(new - old).max(axis=2, keepdims=True) / VISIBLE_STEP, 1)
    marked = pale + strength * (np.array(MARK) - pale)
    with written_whole(path) as scratch:
        Image.fromarray(np.hstack([old, new, marked]).astype(np.uint8)).save(scratch)


def _changed(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    return np.abs(new - old).max(axis=2) > VISIBLE_STEP
