"""From the options of Towne's SPOD to its blocks and tapers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.decompositions.timing.sampling_clock import SHORTEST_SEGMENT, SamplingClock
from meshless_modes.decompositions.towne.tapers import FEWEST_TRANSFORMS, TAPER_FAMILIES, tapers_of
from meshless_modes.decompositions.towne.welch import Blocks
from meshless_modes.support.errors import InputError, check_count

Tapers = int | Literal["adaptive"] | None

DEFAULT_SIZES = (8, 1024)
# The shapes take memory in proportion to a block's length, so a long record has several blocks.
LONGEST_TAPERED = 2048
# A tapered block is short enough that this share of the record lies in segments that hold it.
COVERED = 0.8
# The adaptive estimate stops at so many transforms, and at one taper for every so many snapshots.
MOST_TRANSFORMS, SNAPSHOTS_PER_TAPER = 32, 8


@dataclass
class Estimator:
    """Blocks, with their `window` and `tapers` as a result's settings give them."""

    blocks: Blocks
    window: str | list[float]
    tapers: Tapers = None


def estimators(
    clock: SamplingClock,
    size: int | Literal["auto"] | None,
    overlap: float,
    window: str | ArrayLike,
    tapers: Tapers,
) -> list[Estimator]:
    """The one that the options ask for or, for "auto", those to choose among, coarsest first."""
    if size is None or size == "auto":
        clock.require(SHORTEST_SEGMENT, "Towne's SPOD")
    if tapers is not None:
        size = _tapered_size(clock) if size is None or size == "auto" else size
        return [_multitaper(clock, size, overlap, _family(window, tapers), tapers)]
    if size != "auto":
        return [_welch(clock, _default_size(clock) if size is None else size, overlap, window)]
    first = _default_size(clock)
    sizes = [first, *(size for size in (2 * first, 4 * first) if size <= clock.typical_length)]
    coarsest, *finer = (_welch(clock, size, overlap, window) for size in sizes)
    found = [coarsest, *(one for one in finer if len(one.blocks) >= FEWEST_TRANSFORMS)]
    if (longest := _tapered_size(clock)) > found[-1].blocks.size:
        count = -(-FEWEST_TRANSFORMS // len(_welch(clock, longest, overlap, "sine").blocks))
        found.append(_multitaper(clock, longest, overlap, "sine", count))
    return found


def _default_size(clock: SamplingClock) -> int:
    n_t = len(clock.times)
    size = min(n_t, int(np.clip(2 ** int(np.log2(n_t) - 3), *DEFAULT_SIZES)))
    return size if size <= clock.typical_length else 2 ** int(np.log2(clock.typical_length))


def _tapered_size(clock: SamplingClock) -> int:
    """The longest block that suits the segments, shortened so that several fill a long one."""
    length = clock.length_of_most(COVERED)
    halves = -(-2 * length // LONGEST_TAPERED)
    return length if length <= LONGEST_TAPERED else 2 * (length // halves)


def _family(window: str | ArrayLike, tapers: Tapers) -> str:
    """The family of tapers. The default window counts as no choice."""
    allowed = ("sine",) if tapers == "adaptive" else TAPER_FAMILIES
    if not isinstance(window, str) or window not in ("hann", *allowed):
        raise InputError(f"with tapers={tapers!r}, the window can only be {' or '.join(allowed)}")
    return allowed[0] if window == "hann" else window


def _welch(clock: SamplingClock, size: int, overlap: float, window: str | ArrayLike) -> Estimator:
    blocks = Blocks.cut(len(clock.times), clock.dt, size, overlap, window, clock.segments)
    if not len(blocks):
        clock.require(size, f"A block of {size}")
    return Estimator(blocks, window if isinstance(window, str) else blocks.window.tolist())


def _multitaper(
    clock: SamplingClock, size: int, overlap: float, family: str, tapers: int | str
) -> Estimator:
    blocks = _welch(clock, size, overlap, "box").blocks
    if tapers == "adaptive":
        count = max(min(MOST_TRANSFORMS // len(blocks), size // SNAPSHOTS_PER_TAPER), 4)
    else:
        check_count('tapers, unless it is "adaptive",', tapers)
        count = int(tapers)
    blocks.tapers = tapers_of(family, size, count)
    return Estimator(blocks, family, "adaptive" if tapers == "adaptive" else count)
