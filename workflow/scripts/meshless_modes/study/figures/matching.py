"""Which mode of each field is drawn, and how it is aligned with the gridded one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from meshless_modes.decompositions.core.compare import align, subspace_angle
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.study.figures.flow import Flow

# Two modes this close in amplitude are one travelling wave, and any small error mixes them.
PAIR_GAP = 0.03


@dataclass
class Match:
    """A field's mode that answers to a gridded one.

    shape: (n_points, n_components) on the grid. angle: to the gridded mode, in degrees.
    """

    index: int
    shape: np.ndarray
    angle: float


def third(modes: Modes) -> int:
    """The index of the third mode, or of the last where there are fewer."""
    return min(2, len(modes) - 1)


def pair_of(amplitudes: np.ndarray, index: int) -> list[int]:
    """`index`, then its nearer neighbour if the two are nearly degenerate."""
    gaps, widest = np.abs(amplitudes - amplitudes[index]), PAIR_GAP * amplitudes[index]
    neighbours = [at for at in (index - 1, index + 1) if 0 <= at < len(gaps) and gaps[at] < widest]
    return [index, *sorted(neighbours, key=lambda at: gaps[at])[:1]]


def third_pod_modes(flow: Flow) -> Iterator[tuple[str, Match]]:
    """Each field's third POD mode, with its angle to the plane of the gridded pair.

    Only its sign is matched. Turning it within the field's own pair could swap in another mode,
    and hide what became of the third.
    """
    points, weights = flow.grid.points, flow.grid.metric.data
    reference = Modes.load(flow.case.gridded / "pod.h5", lazy=True)
    pair = reference.spatial(points, pair_of(reference.amplitudes, third(reference)))
    for name, path in flow.fields("pod.h5"):
        modes = Modes.load(path, lazy=True)
        shape = modes.spatial(points, third(modes))
        angle = np.degrees(subspace_angle(shape[None], pair, weights))
        yield name, Match(third(modes), align(shape, pair[0], weights), angle)


def dmd_modes(flow: Flow) -> Iterator[tuple[str, DynamicModes, Match | None]]:
    """The least damped gridded wave in the case's band, and each field's most like it.

    Likeness is that of the shapes, so the frequencies are free to differ. Phases are aligned.
    """
    points, weights = flow.grid.points, flow.grid.metric.data
    reference = None
    for name, path in flow.fields("dmd.h5"):
        modes = DynamicModes.load(path, lazy=True)
        waves = modes.shapes.kept[modes.frequencies[modes.shapes.kept] > 0]
        if waves.size and name == flow.group():
            waves = waves[[np.abs(modes.eigenvalues[waves]).argmax()]]
            reference = _real_at_peak(modes.spatial(points, waves[0]), weights)
        if reference is None or not waves.size:
            yield name, modes, None
            continue
        shapes = modes.spatial(points, waves)
        angles = [subspace_angle(shape[None], reference[None], weights) for shape in shapes]
        best = int(np.argmin(angles))
        shape = align(shapes[best], reference, weights)
        yield name, modes, Match(waves[best], shape, np.degrees(angles[best]))


def _real_at_peak(shape: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`shape` at the phase that makes it real and positive where it is largest."""
    peak = shape.flat[(weights[:, None] * np.abs(shape) ** 2).argmax()]
    return shape * np.sign(peak).conj()
