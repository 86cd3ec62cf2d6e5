"""The record cut into overlapping windows of evenly spaced time slots, solved one by one."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.fft import next_fast_len

from meshless_modes.fitting.pooled.lattice import Lattice
from meshless_modes.model.clock import usual_step
from meshless_modes.model.particles import Particles

LONGEST_CORE = 256  # slots whose result a window keeps
MARGIN = 8  # slots on each side that inform the core
PADDING = 16  # empty slots, which part the two ends of a window in its Fourier transform


@dataclass(frozen=True)
class Timeline:
    """A record's snapshots in evenly spaced slots.

    slots: (n_t,), each snapshot's slot. cores: runs of snapshots.

    step: the time of a slot. length, n_slots: the slots of a core, and of a whole window.
    """

    slots: np.ndarray
    cores: list[slice]
    step: float
    length: int
    n_slots: int

    @classmethod
    def of(cls, times: np.ndarray, like: tuple[float, int, int] | None = None) -> Self:
        """Steps are rounded to whole slots. Dropped frames leave slots empty; pauses are cut.

        `like` is the `pattern` of the record that `times` are from. Its prior then suits this one.
        """
        step = like[0] if like else usual_step(times)
        steps = np.clip(np.rint(np.diff(times) / step), 1, PADDING)
        slots = np.concatenate([[0], np.cumsum(steps)]).astype(int)
        total = int(slots[-1]) + 1
        count = -(-total // (like[1] if like else LONGEST_CORE))
        length = -(-total // count)
        edges = np.unique(np.searchsorted(slots, length * np.arange(count + 1))).tolist()
        cores = [slice(start, stop) for start, stop in pairwise(edges)]
        margins = 2 * MARGIN if count > 1 else 0
        n_slots = like[2] if like else next_fast_len(length + margins + PADDING, real=True)
        return cls(slots, cores, step, length, n_slots)

    @property
    def pattern(self) -> tuple[float, int, int]:
        return float(self.step), self.length, self.n_slots

    def around(self, core: slice) -> slice:
        """The snapshots of a core and its margins."""
        ends = self.slots[core.start] - MARGIN, self.slots[core.stop - 1] + MARGIN + 1
        return slice(*np.searchsorted(self.slots, ends).tolist())

    def window(
        self, particles: Particles, core: slice, lattice: Lattice, units: np.ndarray
    ) -> "Window":
        """Read a core and its margins, sorted by node so that memory is walked in order.

        The values are over `units`, (n_components,), so that float32 suits them.
        """
        around = self.around(core)
        offsets, slots = particles.positions.offsets, self.slots - self.slots[around.start]
        rows = slice(int(offsets[around.start]), int(offsets[around.stop]))
        points = particles.positions.rows[rows]
        order = np.argsort(lattice.nearest(points), kind="stable")
        return Window(
            points[order],
            np.ascontiguousarray((particles.values.rows[rows][order] / units).T, np.float32),
            np.repeat(slots[around], particles.counts[around])[order],
            order,
            slots[core],
            self.n_slots,
        )


@dataclass(frozen=True)
class Window:
    """The particles of a core and its margins.

    points: (n, dim). values: (n_components, n). slots: (n,). order: (n,), their rows as read.
    """

    points: np.ndarray
    values: np.ndarray
    slots: np.ndarray
    order: np.ndarray
    core_slots: np.ndarray
    n_slots: int


class Sampling:
    """The linear map from a state on a lattice to the values at a window's particles."""

    def __init__(self, window: Window, lattice: Lattice) -> None:
        self.lattice, self.window = lattice, window
        self.nodes = lattice.nearest(window.points)
        self._design = lattice.design(window.points, window.slots, window.n_slots)

    def gather(self, state: np.ndarray) -> np.ndarray:
        """The field at the particles, (n_components, n)."""
        return np.stack([self._design @ weights.ravel() for weights in self.lattice.mix(state)])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The transpose of `gather`."""
        sums = np.stack([self._design.T @ component for component in values])
        return self.lattice.mix(sums.reshape(len(values), self.lattice.size, -1))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Each row of `values`, (m, n), summed at the nearest nodes: (m, n_nodes)."""
        return np.stack([np.bincount(self.nodes, row, self.lattice.size) for row in values])
