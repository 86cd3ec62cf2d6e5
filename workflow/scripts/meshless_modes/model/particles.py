"""Scattered samples whose positions and number change from one snapshot to the next."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.model.clock import increasing_times
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.runs import own_clock
from meshless_modes.support.arrays import Rows, join_rows, masked, runs_of, within
from meshless_modes.support.errors import Choice, InputError, choose, real_array, regular_array
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.words import counted


@dataclass(eq=False)
class Ragged(Stored):
    """One array for each snapshot, end to end: snapshot i is rows[offsets[i]:offsets[i + 1]]."""

    kind = "ragged"
    streamed = ("rows",)

    rows: Rows
    offsets: np.ndarray

    @classmethod
    def from_counts(cls, rows: Rows, counts: ArrayLike) -> Self:
        return cls(rows, np.concatenate([[0], np.cumsum(counts)]).astype(np.int64))

    @classmethod
    def of(cls, arrays: Sequence[np.ndarray]) -> Self:
        return cls.from_counts(np.concatenate(arrays), [len(array) for array in arrays])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        counts = np.concatenate([part.counts for part in parts])
        return cls.from_counts(join_rows([part.rows for part in parts]), counts)

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, snapshot: int) -> np.ndarray:
        at = range(len(self))[snapshot]
        return self.rows[self.offsets[at] : self.offsets[at + 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[snapshot] for snapshot in range(len(self)))

    def part(self, start: int, stop: int) -> Self:
        """A run of snapshots. Rows that are on disk stay there."""
        offsets = self.offsets[start : stop + 1]
        return type(self)(within(self.rows, slice(offsets[0], offsets[-1])), offsets - offsets[0])

    def where(self, keep: np.ndarray) -> Self:
        """The rows that the mask `keep` marks. Rows that are on disk stay there."""
        counts = [np.count_nonzero(marks) for marks in Ragged(keep, self.offsets)]
        return self.from_counts(masked(self.rows, keep), counts)


@dataclass(init=False, eq=False, repr=False)
class Particles(Stored):
    """Values measured at particles, snapshot by snapshot.

    times: (n_t,), increasing.
    positions: for each snapshot, (n_i, dim). A snapshot may be empty.
    values: for each snapshot, (n_i, n_components), or (n_i,) for a scalar.
    track_ids: for each snapshot, (n_i,) integers that follow a particle through time, if known.
        A negative id marks a particle that belongs to no track.
    solids: for each snapshot, (m_i, dim), the positions of a simulation's solid particles, if
        known. They mark walls and bodies, and carry no values.
    accelerations: for each snapshot, (n_i, dim), as measured, in length / time², if known.
    """

    kind = "particles"

    times: np.ndarray
    positions: Ragged
    values: Ragged
    track_ids: Ragged | None
    metadata: Metadata
    solids: Ragged | None = None
    accelerations: Ragged | None = None

    def __init__(
        self,
        times: ArrayLike,
        positions: Iterable[ArrayLike],
        values: Iterable[ArrayLike],
        *,
        track_ids: Iterable[ArrayLike] | None = None,
        metadata: Metadata | None = None,
        solids: Iterable[ArrayLike] | None = None,
        accelerations: Iterable[ArrayLike] | None = None,
    ) -> None:
        self.times = increasing_times(times)
        self.positions = _as_ragged("positions", positions, "dim")
        self.values = _as_ragged("values", values, "n_components")
        self.track_ids = None if track_ids is None else _as_track_ids(track_ids)
        self.metadata = metadata or Metadata()
        if accelerations is not None:
            self.accelerations = _as_ragged("accelerations", accelerations, "dim")
            if (found := self.accelerations.rows.shape[1]) != self.dim:
                raise InputError(f"the accelerations are {found}D, but the particles {self.dim}D")
        self.solids = None if solids is None else _as_solids(solids, self.dim)
        for name, member in self._members().items():
            self._check_length(name, member)
            if name != "solids":
                self._check_counts(name, member.counts)

    def _members(self) -> dict[str, Any]:
        """Those of the ragged members that it has, by name."""
        names = ("positions", "values", "track_ids", "accelerations", "solids")
        return {name: one for name in names if (one := getattr(self, name)) is not None}

    def _check_length(self, name: str, member: Ragged) -> None:
        if len(member) != len(self):
            raise InputError(f"there are {len(self)} times but {len(member)} snapshots of {name}")

    def _check_counts(self, name: str, counts: np.ndarray) -> None:
        if (wrong := np.flatnonzero(counts != self.counts)).size:
            at = wrong[0]
            raise InputError(
                f"snapshot {at} has {counted(self.counts[at], 'position')} but "
                f"{counted(counts[at], name.removesuffix('s'))}"
            )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Consecutive chunks of one record, end to end, without reading them."""
        each = [part._members() for part in parts]
        members: dict[str, Any] = {
            name: Ragged.join([one[name] for one in each if name in one])
            for name in set().union(*each)
        }
        times = np.concatenate([part.times for part in parts])
        return cls(times, metadata=parts[0].metadata, **members)

    @property
    def counts(self) -> np.ndarray:
        """The number of particles in each snapshot, (n_t,)."""
        return self.positions.counts

    @property
    def clocks(self) -> np.ndarray:
        """The times, each on the clock of its own run, by which bodies move."""
        return own_clock(self.times, self.metadata.runs)

    @property
    def dim(self) -> int:
        return self.positions.rows.shape[1]

    @property
    def n_components(self) -> int:
        return self.values.rows.shape[1]

    @property
    def nbytes(self) -> int:
        """What the rows take, be they in memory or on disk."""
        members = self._members().values()
        return sum(prod(one.rows.shape) * one.rows.dtype.itemsize for one in members)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return (
            f"Particles({counted(len(self), 'snapshot')}, "
            f"{self.counts.mean():.0f} particles each on average, "
            f"{self.dim}D, {counted(self.n_components, 'component')})"
        )

    def select(self, snapshots: Choice) -> Self:
        """The chosen snapshots (an index, several, a slice or a mask), in memory."""
        chosen = np.atleast_1d(choose(snapshots, len(self), "snapshots"))
        return self._each(lambda member: [member[at] for at in chosen], self.times[chosen])

    def part(self, snapshots: slice) -> Self:
        """A run of snapshots. Rows that are on disk stay there."""
        start, stop, _ = snapshots.indices(len(self))
        return self._each(lambda member: member.part(start, stop), self.times[start:stop])

    def take(self, snapshots: np.ndarray) -> Self:
        """`select`, for increasing indices. Rows that are on disk stay there."""
        parts = [self.part(run) for run in runs_of(snapshots)]
        if len(parts) == 1:
            return parts[0]
        joined = type(self).join(parts)
        return joined.loaded() if isinstance(self.values.rows, np.ndarray) else joined

    def loaded(self) -> Self:
        """The same, with all rows in memory."""
        return self._each(lambda member: Ragged(member.rows[:], member.offsets), self.times)

    def with_values(self, rows: Rows) -> Self:
        """The same particles with other values, (sum n_i, n_components)."""
        return replace(self, values=Ragged(rows, self.positions.offsets))

    def where(self, keep: np.ndarray) -> Self:
        """The particles that `keep` marks: a mask over all snapshots end to end, (sum n_i,).

        Rows that are on disk stay there.
        """
        positions = self.positions.where(keep)
        others: dict[str, Any] = {
            name: Ragged(masked(member.rows, keep), positions.offsets)
            for name, member in self._members().items()
            if name not in ("positions", "solids")
        }
        return replace(self, positions=positions, **others)

    def without_empty_snapshots(self) -> Self:
        """The snapshots that hold a particle. Rows that are on disk stay there."""
        filled = self.counts > 0

        def shortened(member: Ragged) -> Ragged:
            if member.counts[~filled].any():  # only solids outlast the particles
                member = member.where(np.repeat(filled, member.counts))
            return Ragged.from_counts(member.rows, member.counts[filled])

        return self._each(shortened, self.times[filled])

    def _each(self, change: Callable[[Ragged], Iterable[np.ndarray]], times: np.ndarray) -> Self:
        members = {name: change(member) for name, member in self._members().items()}
        return type(self)(times, metadata=self.metadata, **members)


def _as_ragged(name: str, snapshots: Iterable[ArrayLike], columns: str) -> Ragged:
    if isinstance(snapshots, Ragged):
        return snapshots
    arrays = []
    for at, snapshot in enumerate(snapshots):
        array = regular_array(f"{name}[{at}]", snapshot)
        array = array[:, None] if array.ndim == 1 else array
        arrays.append(real_array(f"{name}[{at}]", array, "n_particles", columns))
    filled = [array for array in arrays if len(array)]
    if not filled:
        raise InputError(f"{name} holds no particles")
    for at, array in enumerate(arrays):
        if len(array) and array.shape[1] != filled[0].shape[1]:
            raise InputError(
                f"{name}[{at}] has {array.shape[1]} columns, "
                f"but earlier snapshots have {filled[0].shape[1]}"
            )
    return Ragged.from_counts(np.concatenate(filled), [len(array) for array in arrays])


def _as_track_ids(snapshots: Iterable[ArrayLike]) -> Ragged:
    if isinstance(snapshots, Ragged):
        return snapshots
    return Ragged.of([np.asarray(ids, np.int64).reshape(-1) for ids in snapshots])


def _as_solids(snapshots: Iterable[ArrayLike], dim: int) -> Ragged:
    if not isinstance(snapshots, Ragged):
        arrays = [regular_array(f"solids[{at}]", one) for at, one in enumerate(snapshots)]
        if not any(array.size for array in arrays):
            return Ragged.from_counts(np.empty((0, dim)), np.zeros(len(arrays)))
        snapshots = _as_ragged("solids", arrays, "dim")
    if (found := snapshots.rows.shape[1]) != dim:
        raise InputError(f"the solids are {found}D, but the particles are {dim}D")
    return snapshots
