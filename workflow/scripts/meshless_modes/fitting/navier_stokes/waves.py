"""Flows that are free of divergence, as Fourier series over a box with a margin around it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import prod

import numpy as np
from scipy import sparse

from meshless_modes.fitting.navier_stokes import kernels
from meshless_modes.fitting.navier_stokes.kernels import Sparse
from meshless_modes.support import simd
from meshless_modes.support.arrays import spans

# The shortest wave has a little over two cells. Its products alias, but they are weak.
NYQUIST_SHARE = 0.95
CACHED_ROWS = 4096


def new_rows(count: int) -> np.ndarray:
    """(count, LANES) in float32, aligned and not cleared."""
    return simd.Scratch().rows(count, np.float32)


@dataclass(frozen=True)
class Waves:
    """The series, and a lattice that reaches one `cell` beyond the box from `lower` to `upper`.

    There are `dim` unknowns for each wave: the pressure's gradient along it, and the velocities
    across it.
    """

    lower: np.ndarray
    upper: np.ndarray
    cell: float
    margin: np.ndarray

    @property
    def dim(self) -> int:
        return len(self.lower)

    @cached_property
    def lines(self) -> tuple[np.ndarray, ...]:
        lines = []
        for lower, upper in zip(self.lower, self.upper, strict=True):
            half = max(round(((upper - lower) / self.cell + 3) / 2), kernels.BLOCK)
            step = (upper - lower) / (2 * half - 3)
            lines.append(np.linspace(lower - step, upper + step, 2 * half))
        return tuple(lines)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.lines))

    @property
    def cells(self) -> np.ndarray:
        return np.array([line[1] - line[0] for line in self.lines])

    @property
    def periods(self) -> np.ndarray:
        return self.upper - self.lower + 2 * self.margin

    @property
    def highest(self) -> float:
        """The largest wavenumber."""
        return NYQUIST_SHARE * np.pi / self.cell

    @cached_property
    def _axes(self) -> list[np.ndarray]:
        """The wavenumbers along each axis: up from zero, and then the same negative, back to it."""
        steps = 2 * np.pi / self.periods
        halves = (step * np.arange(max(self.highest // step + 1, kernels.BLOCK)) for step in steps)
        return [np.r_[half, -half[::-1]] for half in halves]

    @cached_property
    def _spectrum(self) -> np.ndarray:
        """The wave vector of each place in the transforms' arrays, (n_places, dim)."""
        return np.stack(np.meshgrid(*self._axes, indexing="ij"), axis=-1).reshape(-1, self.dim)

    @cached_property
    def _places(self) -> np.ndarray:
        """Where each wave is. The last place along an axis repeats the first, and is left out."""
        sizes = np.linalg.norm(self._spectrum, axis=1)
        repeats = (np.signbit(self._spectrum) & (self._spectrum == 0)).any(axis=1)
        return np.flatnonzero((sizes < self.highest) & ~repeats)

    def refined(self, unknowns: np.ndarray, coarse: "Waves | None") -> np.ndarray:
        """The same flow in these waves, from the rows of `coarse` ones with the same margin."""
        refined = np.zeros((len(self.wavenumbers), simd.LANES), np.float32)
        if coarse is not None:
            refined[self.wavenumbers < coarse.highest] = unknowns
        return refined

    @cached_property
    def wavenumbers(self) -> np.ndarray:
        """Of each unknown, (n_unknowns,)."""
        return np.linalg.norm(self._spectrum[self._places], axis=1).repeat(self.dim)

    @cached_property
    def is_pressure(self) -> np.ndarray:
        """(n_unknowns,). The uniform wave has no pressure, and a velocity along every axis."""
        return (np.arange(len(self.wavenumbers)) % self.dim == 0) & (self.wavenumbers > 0)

    @cached_property
    def _components(self) -> list[sparse.csr_array]:
        """For each axis, that component of each unknown's unit vector: (n_places, n_unknowns)."""
        vectors = np.abs(self._spectrum[self._places[1:]])
        along = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        # A reflection that takes the first axis to the wave's direction takes the others across it.
        normals = along + np.eye(self.dim)[0]
        mirrored = normals[:, :, None] * normals[:, None] / normals[:, :1, None] - np.eye(self.dim)
        units = np.vstack([np.eye(self.dim), mirrored.reshape(-1, self.dim)])
        where = (self._places.repeat(self.dim), np.arange(len(units)))
        shape = (len(self._spectrum), len(units))
        return [
            self._quarter_turn(axis) @ sparse.csr_array((units[:, axis], where), shape)
            for axis in range(self.dim)
        ]

    def _quarter_turn(self, axis: int) -> sparse.csr_array:
        """The derivative along an axis, over the size of the wavenumber; or 1 if that is zero."""
        places = np.arange(len(self._spectrum))
        signs = np.sign(self._spectrum[:, axis])
        opposite = np.flip(places.reshape([len(one) for one in self._axes]), axis).ravel()
        return sparse.csr_array(
            (np.where(signs, signs, 1), (np.where(signs, opposite, places), places)),
            (len(places), len(places)),
        )

    def _derivative(self, axis: int, field: sparse.csr_array) -> sparse.csr_array:
        return self._quarter_turn(axis) @ (field * np.abs(self._spectrum[:, [axis]]))

    @cached_property
    def _velocity(self) -> list[sparse.csr_array]:
        return [component * ~self.is_pressure for component in self._components]

    def spline(self) -> Sparse:
        """From the unknowns to the weights of the cubic B-splines through the nodes' velocities."""
        gains = np.prod(3 / (2 + np.cos(self._spectrum * self.cells)), axis=1, keepdims=True)
        return _interleaved([component * gains for component in self._velocity])

    def terms(self, viscosity: float, stream: np.ndarray) -> Sparse:
        """From the unknowns and their rates, interleaved, to the terms of `penalise_residual`.

        The velocity is relative to a uniform `stream`, whose advection is a linear term.
        """
        velocity, axes = self._velocity, range(self.dim)
        linear = [
            component * self.is_pressure
            + own * (viscosity * self.wavenumbers**2)
            + sum(self._derivative(axis, own) * stream[axis] for axis in axes if stream[axis])
            for component, own in zip(self._components, velocity, strict=True)
        ]
        vorticity = [
            self._derivative(i, velocity[j]) - self._derivative(j, velocity[i])
            for i, j in combinations(axes, 2)
        ]
        value, rate = [[1, 0]], [[0, 1]]
        return _interleaved(
            [sparse.kron(one, value) for one in velocity]
            + [sparse.kron(linear[i], value) + sparse.kron(velocity[i], rate) for i in axes]
            + [sparse.kron(one, value) for one in vorticity]
        )

    @cached_property
    def to_nodes(self) -> list[np.ndarray]:
        """For each axis, the table of its transform."""
        tables = []
        for line, axis in zip(self.lines, self._axes, strict=True):
            phases = np.outer((line - line.mean())[: len(line) // 2], axis[: len(axis) // 2])
            tables.append(np.stack([np.cos(phases), np.sin(phases)], axis=-1).astype(np.float32))
        return tables

    @cached_property
    def to_waves(self) -> list[np.ndarray]:
        """Their transposes."""
        return [np.ascontiguousarray(table.swapaxes(0, 1)) for table in self.to_nodes]


def _interleaved(fields: Sequence[sparse.csr_array]) -> Sparse:
    """One matrix, in which the fields of each place follow each other."""
    stacked = sparse.vstack(fields, format="csr")
    matrix = stacked[np.arange(stacked.shape[0]).reshape(len(fields), -1).T.ravel()]
    matrix.eliminate_zeros()
    return (
        matrix.indptr.astype(np.uint32),
        matrix.indices.astype(np.uint32),
        matrix.data.astype("f4"),
    )


class Synthesis:
    """Takes unknowns through a `matrix` of `waves` to fields on its lattice, and back again.

    `lines` holds the fields at the nodes of all axes but the first: (m_0, n_1, ..., n_fields) rows.
    """

    def __init__(self, waves: Waves, matrix: Sparse) -> None:
        self._waves, self._matrix = waves, matrix
        sizes = [2 * len(table) for table in waves.to_waves]
        self.n_fields = (len(matrix[0]) - 1) // prod(sizes)
        # The rows in a plane of waves, as one axis after another becomes nodes.
        counts = [
            prod(waves.shape[1:axis]) * prod(sizes[axis:]) * self.n_fields
            for axis in range(1, waves.dim + 1)
        ]
        self.lines, at_once = new_rows(sizes[0] * counts[-1]), max(1, CACHED_ROWS // counts[0])
        scratch = [new_rows(at_once * count) for count in counts[:-1]]
        # For a few planes at a time: their number, their first row of the matrix, and their stages.
        self._slabs = []
        for planes in spans(sizes[0], at_once):
            n = planes.stop - planes.start
            stages = [rows[: n * count] for rows, count in zip(scratch, counts, strict=False)]
            stages.append(self.lines[planes.start * counts[-1] : planes.stop * counts[-1]])
            self._slabs.append((n, planes.start * counts[0], stages))

    def to_lines(self, unknowns: np.ndarray) -> None:
        tables, shape = self._waves.to_nodes, self._waves.shape
        for n_planes, first_row, stages in self._slabs:
            kernels.multiply(self._matrix, first_row, unknowns, stages[0])
            for axis in range(1, len(shape)):
                n_blocks = n_planes * prod(shape[1:axis])
                kernels.along_axis(tables[axis], stages[axis - 1], stages[axis], n_blocks)

    def add_from_lines(self, sums: np.ndarray) -> None:
        """Add the transpose of `to_lines` to `sums`."""
        tables, shape = self._waves.to_waves, self._waves.shape
        for n_planes, first_row, stages in self._slabs:
            for axis in reversed(range(1, len(shape))):
                n_blocks = n_planes * prod(shape[1:axis])
                kernels.along_axis(tables[axis], stages[axis], stages[axis - 1], n_blocks)
            kernels.add_transposed(self._matrix, first_row, stages[0], sums)

    @cached_property
    def nodes(self) -> np.ndarray:
        """The fields at all nodes: (n_0, n_1, ..., n_fields) rows."""
        return new_rows(prod(self._waves.shape) * self.n_fields)

    def to_nodes(self, unknowns: np.ndarray) -> np.ndarray:
        self.to_lines(unknowns)
        kernels.along_axis(self._waves.to_nodes[0], self.lines, self.nodes, 1)
        return self.nodes

    def add_from_nodes(self, sums: np.ndarray) -> None:
        kernels.along_axis(self._waves.to_waves[0], self.nodes, self.lines, 1)
        self.add_from_lines(sums)
