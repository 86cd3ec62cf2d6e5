"""The momentum balances of a field's snapshots, or of its mean."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from meshless_modes.decompositions.timing.sampling_clock import NOT_RESOLVED
from meshless_modes.decompositions.timing.time_resolution import why_not_time_resolved
from meshless_modes.decompositions.uncertainty.fit_errors import has_halves
from meshless_modes.derived.pressure.balance import Balance
from meshless_modes.derived.pressure.lattice import Lattice
from meshless_modes.derived.pressure.time_filter import HALF_WIDTHS, TimeFilter
from meshless_modes.derived.stresses import reynolds_stresses
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.bodies import Moving
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.quantities import velocity_components
from meshless_modes.model.runs import own_clock
from meshless_modes.model.spaces import combine
from meshless_modes.support.arrays import spans
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map

Result = TypeVar("Result")

SAMPLED_SNAPSHOTS, SNAPSHOTS_AT_ONCE, SNAPSHOTS_OF_FLUID = 8, 8, 64
STEADY = 0.03  # rms over the mean speed: with no more, the mean stands for every snapshot
CHANGE_SHARE = 0.25  # of the mean square that a filter takes off the rates, counted as error
# The pressure gains more from smoothing than its gradient does, so the widest filter is taken whose
# cost is within this factor of the least.
NEARLY = 1.2


@dataclass
class Sampled:
    """Some `components` of a field, with its mean, at the nodes of a lattice."""

    field: Field
    components: list[int]
    lattice: Lattice

    def __post_init__(self) -> None:
        self._matrix, self.mean = self.lattice.sampling(self.field.space), np.zeros(1)
        if (mean := self.field.mean) is not None:
            self.mean = self.at_nodes(mean.coefficients[0], mean)

    def at_nodes(self, coefficients: np.ndarray, of: Field | None = None) -> np.ndarray:
        """(..., n_coefficients, n_components) -> (..., len(components), *shape)."""
        matrix = self._matrix if of is None else self.lattice.sampling(of.space)
        values = combine(matrix, coefficients[..., self.components].astype(float))
        values = np.ascontiguousarray(values.swapaxes(-1, -2))
        return values.reshape(*values.shape[:-1], *self.lattice.shape)

    def time_mean(self) -> np.ndarray:
        """(len(components), *shape)."""
        if len(self.field) == 1:
            return self.mean + self.at_nodes(self.field.unmasked_at(np.arange(1))[0])
        mean = self.field.without_mean().mean
        assert mean is not None
        return self.at_nodes(mean.coefficients[0], mean)

    def filtered(self, time_filter: TimeFilter, snapshots: np.ndarray) -> np.ndarray:
        """Values and rates: (n, 2, len(components), *shape)."""
        both = self.at_nodes(time_filter.apply(self.field.unmasked_at, snapshots))
        both[:, 0] += self.mean
        return both


@dataclass
class Record:
    """A velocity field, and all else that the momentum equation needs.

    buoyancy: a scalar, and the acceleration (dim,) that each unit of it gives.
    bodies: what is not fluid, besides what the lattice knows of.
    """

    velocity: Sampled
    viscosity: float
    time_filter: TimeFilter
    buoyancy: tuple[Sampled, np.ndarray] | None = None
    bodies: Sequence[Domain] = ()

    @classmethod
    def of(cls, field: Field, viscosity: float) -> Self:
        dim = field.space.dim
        components = velocity_components(field.metadata, field.n_components, dim)[:dim]
        if not components:
            raise InputError(
                f"the pressure needs a velocity with a component for each of {dim} axes, but the "
                f"field holds {', '.join(field.metadata.components) or field.n_components}"
            )
        velocity = Sampled(field, components, Lattice.of(field.space))
        bodies = field.domain.moving_bodies if field.domain else []
        time_filter = TimeFilter.of(field.times, field.metadata.runs)
        return cls(velocity, viscosity, time_filter, bodies=bodies)

    @property
    def field(self) -> Field:
        return self.velocity.field

    @property
    def lattice(self) -> Lattice:
        return self.velocity.lattice

    @cached_property
    def clocks(self) -> np.ndarray:
        return own_clock(self.field.times, self.field.metadata.runs)

    @property
    def snapshots(self) -> np.ndarray:
        """Those that have a neighbour in time, and so a rate of change."""
        return np.flatnonzero(self.time_filter.lengths > 1)

    @cached_property
    def why_only_mean(self) -> str | None:
        """Why the snapshots give no rates of change, as a sentence. None if they do."""
        if 2 * len(self.snapshots) <= len(self.field):
            return "The snapshots have no neighbours in time"
        reason = why_not_time_resolved(self.field)
        return reason and reason.removesuffix(f". {NOT_RESOLVED}")

    def fluid(self, at: int) -> np.ndarray:
        marks = self.lattice.fluid(self.field.times[at])
        for body in self.bodies:
            marks = marks & ~self.covered(body, at)
        return marks

    def covered(self, body: Domain, at: int) -> np.ndarray:
        """Marks the nodes in a body."""
        nodes = self.lattice.nodes[:, : body.dim]
        if isinstance(body, Moving):
            return body.covers(nodes, self.clocks[at]).reshape(self.lattice.shape)
        return body.contains(nodes).reshape(self.lattice.shape)

    def balances(self, snapshots: np.ndarray) -> list[Balance]:
        flows = self.velocity.filtered(self.time_filter, snapshots)
        found = [
            Balance(self.lattice, self.viscosity, self.fluid(at), *flow)
            for at, flow in zip(snapshots, flows, strict=True)
        ]
        if self.buoyancy is not None:
            scalar, lift = self.buoyancy
            values = scalar.filtered(self.time_filter, snapshots)[:, 0, 0]
            for balance, one in zip(found, values, strict=True):
                balance.buoyancy = np.multiply.outer(lift, one)
        return found

    @cached_property
    def mean_balance(self) -> Balance:
        """That of the time mean, where it is mostly fluid, with the Reynolds stresses."""
        field, lattice, components = self.field, self.lattice, self.velocity.components
        velocity, stresses = self.velocity.time_mean(), None
        if len(field) > 1:
            pairs = [i * field.n_components + j for i in components for j in components]
            stresses = Sampled(reynolds_stresses(field), pairs, lattice).time_mean()
            stresses = stresses.reshape(lattice.dim, *velocity.shape)
        counted = np.unique(np.linspace(0, len(field) - 1, SNAPSHOTS_OF_FLUID).astype(int))
        fluid = np.mean([self.fluid(at) for at in counted], axis=0) > 0.5
        balance = Balance(lattice, self.viscosity, fluid, velocity, 0 * velocity, 0.0, stresses)
        if self.buoyancy is not None:
            scalar, lift = self.buoyancy
            balance.buoyancy = np.multiply.outer(lift, scalar.time_mean()[0])
        return balance

    def of_halves(self, at: np.ndarray, whole: Balance) -> list[Balance]:
        """Those of the fits to each half of the tracks, at one of the `refitted` snapshots."""
        assert self.field.halves is not None
        values, times = self.field.halves.values, np.asarray(self.field.halves.metadata["times"])
        own = TimeFilter.of(times, self.field.metadata.runs, self.time_filter.half_width)
        row = np.searchsorted(times, self.field.times[at])
        both = own.apply(lambda rows: np.stack([values[int(one)] for one in rows]), row)[0]
        return [
            replace(whole, velocity=whole.velocity + change, rate=whole.rate + rate)
            for change, rate in self.velocity.at_nodes(both).swapaxes(0, 1)
        ]

    @property
    def refitted(self) -> np.ndarray:
        """The snapshots that were also fitted from halves of the tracks, with both neighbours."""
        if self.field.halves is None or not has_halves(self.field):
            return self.snapshots[:0]
        marks = np.isin(self.field.times, self.field.halves.metadata["times"])
        segments = self.time_filter.segments
        is_inner = marks[:-2] & marks[1:-1] & marks[2:] & (segments[:-2] == segments[2:])
        return np.flatnonzero(is_inner) + 1

    def map(self, work: Callable[[int, Balance], Result], first: int = 0) -> Iterator[list[Result]]:
        """`work` on each of `snapshots` from the `first` on, with its balance, a few at a time."""

        def batch(part: np.ndarray) -> list[Result]:
            balances = self.balances(part)
            return [work(int(at), balances.pop(0)) for at in part]

        wanted = self.snapshots[first:]
        parts = (wanted[part] for part in spans(len(wanted), SNAPSHOTS_AT_ONCE))
        return parallel_map(batch, parts)

    def instants(self, what: str) -> np.ndarray:
        """The snapshots of a result, with a warning about any that lack it."""
        count = len(self.field)
        if self.why_only_mean is None:
            if lone := count - len(self.snapshots):
                warnings.warn(
                    f"{lone} of {count} snapshots stand alone between gaps, so they have no rate "
                    f"of change and no {what}",
                    stacklevel=3,
                )
            return self.snapshots
        warnings.warn(f"{self.why_only_mean}. So only the mean {what} is given", stacklevel=3)
        mean = self.mean_balance
        if mean.stresses is None:
            return np.arange(count)
        squares = np.trace(mean.stresses), np.square(mean.velocity).sum(axis=0)
        fluctuating, steady = (one[mean.fluid].sum() for one in squares)
        return np.arange(count if fluctuating <= STEADY**2 * steady else 1)

    def with_width(self, half_width: int) -> Self:
        return replace(self, time_filter=replace(self.time_filter, half_width=half_width))

    def with_best_filter(self) -> Self:
        """With the filter in time whose rates of change best fit the rest of the equation.

        The misfit is the part of the balance that is no gradient. It is blind to a rate that is a
        gradient itself, as a wave's is, so a share of all that a filter changes counts too.
        """
        longest = self.time_filter.lengths.max()
        widths = [one for one in HALF_WIDTHS if 2 * one < longest] or HALF_WIDTHS[:1]

        def costs(at: np.ndarray) -> np.ndarray:
            sharp, found = self.balances(at)[0], []
            for width in widths:
                rate = self.velocity.filtered(self.with_width(width).time_filter, at)[0, 1]
                misfit, change = sharp.remainder(sharp.steady_terms - rate), rate - sharp.rate
                found.append(sharp.large_square(misfit) + CHANGE_SHARE * sharp.large_square(change))
            return np.array(found)

        totals = np.sum(list(parallel_map(costs, spread(self.snapshots)[:, None])), axis=0)
        return self.with_width(widths[np.flatnonzero(totals <= NEARLY * totals.min())[-1]])


def spread(snapshots: np.ndarray) -> np.ndarray:
    """A few of them, each amid its part of the record."""
    parts = np.array_split(snapshots, SAMPLED_SNAPSHOTS)
    return np.array([part[len(part) // 2] for part in parts if len(part)], int)
