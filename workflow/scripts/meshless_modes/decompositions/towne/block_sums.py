"""The two passes of Towne's SPOD over a record: products of its blocks, then sums of them."""

from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np

from meshless_modes.decompositions.towne.welch import Blocks
from meshless_modes.model.field import Field
from meshless_modes.model.metric import PANEL_COLUMNS
from meshless_modes.support.arrays import Rows, spans
from meshless_modes.support.machine import parallel_map

# Not a power of two, at which the rows of a long block would compete for the same cache lines.
COLUMNS_AT_ONCE = 208
# Up to this many sums cost less as one matrix product than the FFTs of all blocks do.
FEW_SUMS = 100


def products_from_field(field: Field, blocks: Blocks) -> tuple[np.ndarray, float]:
    """The transforms' inner products, (n_freq, n, n), and the field's mean square."""

    def sums(left: np.ndarray, right: np.ndarray, columns: slice) -> tuple[np.ndarray, float]:
        first = blocks.transform(left[:, columns])
        second = first if right is left else blocks.transform(right[:, columns])
        squares = np.einsum("tc,tc->t", left[:, columns], right[:, columns])
        return first.conj() @ second.mT, float(squares.mean(dtype=np.float64))

    count = blocks.n_transforms
    products, total = np.zeros((len(blocks.frequencies), count, count), complex), 0.0
    for left, right in field.panels():
        parts = spans(left.shape[1], COLUMNS_AT_ONCE)
        for part, squares in parallel_map(partial(sums, left, right), parts):
            products += part
            total += squares
    return (products + products.conj().mT) / 2, total


def products_from_correlation(correlation: Rows, blocks: Blocks) -> tuple[np.ndarray, float]:
    """`products_from_field`, from K, for blocks of one window."""
    products = np.empty((len(blocks.frequencies), len(blocks), len(blocks)), complex)
    for first, second in combinations_with_replacement(range(len(blocks)), 2):
        products[:, first, second] = blocks.product(correlation, first, second)
        products[:, second, first] = products[:, first, second].conj()
    n_t = correlation.shape[0]
    trace = sum(np.trace(correlation[part, part], dtype=np.float64) for part in spans(n_t, 256))
    return products, float(trace) / n_t


def sum_transforms(
    field: Field, blocks: Blocks, bins: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Weighted sums of the blocks' transforms at consecutive `bins`.

    (n_bins, n_transforms, n_modes) -> (n_bins, n_modes, n_coefficients, n_components).
    """
    n_t, size, components = field.coefficients.shape
    complex_type = np.result_type(field.coefficients.dtype, np.complex64)
    if not weights.size:
        return np.empty((len(bins), weights.shape[2], size, components), complex_type)
    if len(bins) * weights.shape[2] <= FEW_SUMS:
        turns = np.outer(np.arange(blocks.size), bins) / blocks.size
        waves = blocks.tapers[..., None] * np.exp(-2j * np.pi * turns)
        by_snapshot = np.zeros((n_t, len(bins), weights.shape[2]), complex)
        for at, (wave, start) in enumerate(product(waves, blocks.starts)):
            by_snapshot[start : start + blocks.size] += wave[..., None] * weights[:, at]
        projected = field.project(by_snapshot.reshape(n_t, -1))
        return projected.reshape(*by_snapshot.shape[1:], size, components)
    rows = np.ascontiguousarray(weights.mT, complex_type)
    sums = np.empty((*rows.shape[:2], size * components), rows.dtype)

    def fill(panel: np.ndarray, target: np.ndarray, columns: slice) -> None:
        target[..., columns] = rows @ blocks.transform(panel[:, columns])[bins[0] : bins[-1] + 1]

    for part in spans(size, max(1, PANEL_COLUMNS // components)):
        panel = field.coefficients[:, part].reshape(n_t, -1)
        target = sums[..., part.start * components : part.stop * components]
        list(parallel_map(partial(fill, panel, target), spans(panel.shape[1], COLUMNS_AT_ONCE)))
    return sums.reshape(*rows.shape[:2], size, components)
