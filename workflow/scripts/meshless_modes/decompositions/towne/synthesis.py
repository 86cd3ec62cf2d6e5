"""The way back from Towne's modes to snapshots: each block is rebuilt, and the blocks are added.

Of several tapers, the first is enough for that.
"""

import numpy as np

from meshless_modes.decompositions.towne.block_sums import COLUMNS_AT_ONCE
from meshless_modes.decompositions.towne.welch import Blocks
from meshless_modes.model.field import Field
from meshless_modes.model.spaces import combine
from meshless_modes.support.arrays import spans

# A snapshot is rebuilt by dividing by the squared windows on it, which must reach this share of one
# window's peak. Hann windows that overlap by half give at least a half.
LEAST_COVER = 0.2


def block_places(blocks: Blocks, segments: list[slice]) -> np.ndarray:
    """Rows of (start, first snapshot, stop) for `blocks`, and then for blocks at the margins.

    A window fades at its ends, and snapshots after the last whole block are in none. The margins'
    blocks cover those. They overhang their segment, beyond which the record counts as zero.
    """
    squares, size = blocks.window**2, blocks.size
    places = [(start, start, start + size) for start in blocks.starts]
    cover, least = np.zeros(segments[-1].stop), LEAST_COVER * squares.max()
    for start in blocks.starts:
        cover[start : start + size] += squares
    lead = int(np.argmax(squares >= least))
    for segment in segments:
        while (bare := np.flatnonzero(cover[segment] < least)).size:
            start = segment.start + bare[0] - lead
            first, stop = max(start, segment.start), min(start + size, segment.stop)
            cover[first:stop] += squares[first - start : stop - start]
            places.append((start, first, stop))
    return np.array(places)


def expand_margins(
    field: Field,
    blocks: Blocks,
    places: np.ndarray,
    bins: np.ndarray,
    shapes: np.ndarray,
    *,
    keep_rest: bool,
) -> tuple[np.ndarray, np.ndarray | None]:
    """The transforms of the blocks at `places` in terms of `shapes`, (n_bins, n_modes, ...).

    Returns their weights, (n_bins, n_places, n_modes), and with `keep_rest` what the shapes do not
    span, (n_bins, n_places, n_coefficients, n_components).
    """
    _, size, components = field.coefficients.shape
    weights = np.zeros((len(bins), len(places), shapes.shape[1]), complex)
    rest = np.empty((*weights.shape[:2], size, components), shapes.dtype) if keep_rest else None
    flat = shapes.reshape(*shapes.shape[:2], size * components)
    metric = field.space.metric.matrix.astype(field.coefficients.dtype)
    factors = field.component_weights.astype(field.coefficients.dtype)
    single = Blocks(blocks.tapers[:1], np.zeros(1, int), blocks.dt)
    for at, (start, first, stop) in enumerate(places if weights.size else ()):
        transform = np.empty((len(bins), size, components), shapes.dtype)
        for part in spans(size, 4 * COLUMNS_AT_ONCE):
            values = field.coefficients[first:stop, part].reshape(stop - first, -1)
            padded = np.pad(values, [(first - start, start + blocks.size - stop), (0, 0)])
            whole = single.transform(padded)
            transform[:, part] = whole[bins].reshape(len(bins), -1, components)
        weighted = (combine(metric, transform) * factors).reshape(len(bins), 1, -1)
        found = np.vecdot(flat, weighted)
        weights[:, at] = found
        if rest is not None:
            rest[:, at] = transform - (found[:, None] @ flat).reshape(transform.shape)
    return weights, rest
