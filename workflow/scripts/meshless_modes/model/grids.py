"""Fields and structures on a lattice, with named axes and units, for other tools."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.model.derivatives import curl, q_criterion
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import component_names, component_units, velocity_components
from meshless_modes.model.runs import own_clock, run_numbers
from meshless_modes.model.spaces import LinearMap, PointSpace, Space, combine
from meshless_modes.model.splines import nodes_of
from meshless_modes.support.arrays import Rows, slabs
from meshless_modes.support.errors import InputError, check_count, real_array
from meshless_modes.support.machine import require_memory
from meshless_modes.support.progress import tracked

if TYPE_CHECKING:
    import xarray as xr

    from meshless_modes.model.field import Field

# The nodes along the longest side; or for each axis, in order or by name, a count or coordinates.
GridChoice = int | Sequence[int | ArrayLike] | Mapping[str, int | ArrayLike] | None
NODES_PER_FUNCTION, NODE_LIMITS = 4, (2_000, 100_000)
BYTES_PER_NODE = 500  # roughly, to evaluate a space there
SLAB_VALUES = 2**20
RESERVED_NAMES = (
    *("time", "run", "run_time", "fluid", "mode", "frequency"),
    *("amplitude", "energy_share", "temporal", "growth_rate", "residual"),
)


@dataclass(eq=False)
class Grid:
    """A lattice over a space. `lines` holds the increasing coordinates along each axis."""

    space: Space
    metadata: Metadata
    lines: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, space: Space, metadata: Metadata, choice: GridChoice = None) -> Self:
        """By default a gridded field's own lattice, or one that resolves the space's functions."""
        names = _axis_names(metadata, space.dim)
        if choice is None or isinstance(choice, Integral):
            return cls(space, metadata, _default_lines(space, choice))
        if isinstance(choice, Mapping):
            if unknown := [name for name in choice if name not in names]:
                raise InputError(f"grid names {unknown[0]!r}, but the axes are {', '.join(names)}")
            defaults = zip(names, _default_lines(space, None), strict=True)
            choice = [choice.get(name, line) for name, line in defaults]
        if not isinstance(choice, Sequence | np.ndarray) or len(choice) != space.dim:
            raise InputError(
                "grid must be a number of nodes, or hold a count or the coordinates of each of "
                + ", ".join(names)
            )
        return cls(space, metadata, tuple(map(_line, names, choice, *_bounds(space))))

    def __post_init__(self) -> None:
        count = prod(self.shape)
        require_memory(BYTES_PER_NODE * count, f"a grid of {count} nodes", "use a coarser grid")
        if not self.inside.any():
            lower, upper = (np.round(bound, 6).tolist() for bound in _bounds(self.space))
            raise InputError(f"no node of the grid is in the fluid, from {lower} to {upper}")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.lines))

    @cached_property
    def inside(self) -> np.ndarray:
        """Marks the nodes that are ever fluid, in the lattice's shape."""
        return self.space.covers(nodes_of(self.lines)).reshape(self.shape)

    @cached_property
    def points(self) -> np.ndarray:
        """Those nodes, (n_points, dim)."""
        return nodes_of(self.lines)[self.inside.ravel()]

    def require_memory(self, count: int, like: Rows, *, with_gradient: bool) -> None:
        """Refuse so many sets of coefficients `like` these, if their samples would not fit."""
        copies = 3 * (1 + self.space.dim if with_gradient else 1)
        require_memory(
            copies * count * prod(self.shape) * like.shape[-1] * like.dtype.itemsize,
            f"holding {count} fields on a grid of {prod(self.shape)} nodes",
            "choose fewer, or a coarser grid; `export` writes any number of snapshots",
        )

    def sampler(self, space: Space, *, with_gradient: bool) -> "Sampler":
        slopes = space.derivatives_at(self.points) if with_gradient else []
        return Sampler([space.values_at(self.points), *slopes])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values at `points`, (..., n_points), as (..., n_z, n_y, n_x): NaN or False elsewhere."""
        fill = False if values.dtype == bool else np.nan
        whole = np.full((*values.shape[:-1], *self.shape), fill, values.dtype)
        whole[..., self.inside] = values
        axes = np.arange(-self.space.dim, 0).tolist()
        return np.moveaxis(whole, axes, axes[::-1])

    def variables(
        self,
        dims: tuple[str, ...],
        samples: np.ndarray,
        prefix: str = "",
        *,
        with_q: bool = False,
        is_normalised: bool = False,
    ) -> dict[str, tuple]:
        """For xarray: each component of a `Sampler`'s result, and the vorticity of any gradient."""
        about, count, dim = self.metadata, samples.shape[-2], self.space.dim
        axes = _axis_names(about, dim)
        units = ("1",) * count if is_normalised else component_units(about, count)
        derived: list[tuple[str, np.ndarray, str]] = []
        if samples.shape[-1] > 1:
            spin = curl(samples[..., 1:], about)
            rate = _rate_unit(about, units[velocity_components(about, count, dim)[0]])
            if dim == 2:
                derived = [("vorticity", spin, rate)]
            else:
                derived = [(f"vorticity_{axes[at]}", spin[..., at], rate) for at in range(dim)]
            if with_q:
                derived.append(("Q", q_criterion(samples[..., 1:], about), rate and f"({rate})^2"))
        taken = [*RESERVED_NAMES, *axes, *(name for name, *_ in derived)]
        names = _distinct(component_names(about, count), taken)
        own = zip(names, np.moveaxis(samples[..., 0], -1, 0), units, strict=True)
        return {
            prefix + name: ((*dims, *self.dims), self.spread(values), with_units(unit))
            for name, values, unit in (*own, *derived)
        }

    @property
    def dims(self) -> tuple[str, ...]:
        """The axes' names in netCDF's order, with x last."""
        return _axis_names(self.metadata, self.space.dim)[::-1]

    def dataset(self, variables: dict[str, Any], coordinates: dict[str, Any]) -> "xr.Dataset":
        """With the lattice's own coordinates, and what is known of the data."""
        import xarray as xr

        about, axes = self.metadata, {}
        attributes: dict[str, Any] = {"source": "meshless-modes", "synthetic": int(about.synthetic)}
        for name, line in zip(self.dims[::-1], self.lines, strict=True):
            axes[name] = (name, line, with_units(about.length_unit))
            if about.reference_length is not None:
                label = {"long_name": f"{name}/{about.reference_name}"}
                axes[f"{name}_scaled"] = (name, line / about.reference_length, label)
        for name in "reference_length", "reference_speed":
            if (value := getattr(about, name)) is not None:
                attributes[name] = value
        return xr.Dataset(variables, coordinates | axes, attributes)

    def time_coordinates(self, times: np.ndarray) -> dict[str, tuple]:
        """`time` and, of several runs, each snapshot's run, from 1, and the time on its clock."""
        runs, units = self.metadata.runs, with_units(self.metadata.time_unit)
        coordinates = {"time": ("time", times, units)}
        if runs:
            coordinates["run"] = ("time", run_numbers(times, runs), {})
            coordinates["run_time"] = ("time", own_clock(times, runs), units)
        return coordinates

    def series(
        self, field: "Field", *, add_mean: bool, with_gradient: bool
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """A `Field`, a few snapshots at a time: their times, samples, and marks of the fluid.

        The samples are NaN where there is no fluid at that time.
        """
        sampler, mean = self.sampler(field.space, with_gradient=with_gradient), np.zeros(1)
        if add_mean and field.mean is not None:
            of_mean = self.sampler(field.mean.space, with_gradient=with_gradient)
            mean = of_mean(field.mean.coefficients[:])
        size = max(prod(self.shape), field.space.metric.size)
        parts = slabs((len(field), size, field.n_components), SLAB_VALUES)
        for part in tracked(parts, "Sampling snapshots"):
            snapshots = np.arange(part.start, part.stop)
            samples = sampler(field.unmasked_at(snapshots))
            samples += mean
            fluid = field.fluid(self.points, snapshots)
            samples[~fluid] = np.nan
            yield field.times[part], samples, fluid

    def snapshots(self, times: np.ndarray, samples: np.ndarray, fluid: np.ndarray) -> "xr.Dataset":
        """A dataset of what `series` yields."""
        variables = self.variables(("time",), samples, with_q=True)
        variables["fluid"] = (("time", *self.dims), self.spread(fluid))
        return self.dataset(variables, self.time_coordinates(times))


@dataclass
class Sampler:
    """A space's values at some points, and then any derivatives along each axis."""

    maps: list[LinearMap]

    def __call__(self, coefficients: np.ndarray) -> np.ndarray:
        """(..., n_coefficients, n_components) -> (..., n_points, n_components, n_maps)."""
        samples = [combine(one, coefficients).astype(coefficients.dtype) for one in self.maps]
        return np.stack(samples, axis=-1)


def with_units(unit: str) -> dict[str, str]:
    return {"units": unit} if unit else {}


def _bounds(space: Space) -> tuple[np.ndarray, np.ndarray]:
    if space.domain is not None:
        return space.domain.bounds
    assert isinstance(space, PointSpace)
    return space.points.min(axis=0), space.points.max(axis=0)


def _default_lines(space: Space, longest: Any) -> tuple[np.ndarray, ...]:
    """Near-cubic cells from bound to bound, with so many nodes along the `longest` side."""
    if longest is None and isinstance(space, PointSpace) and space.lines is not None:
        return space.lines
    lower, upper = _bounds(space)
    sides = upper - lower
    if longest is None:
        count = np.clip(NODES_PER_FUNCTION * space.metric.size, *NODE_LIMITS)
        step = (sides[sides > 0].prod() / count) ** (1 / np.count_nonzero(sides))
    else:
        check_count("grid", longest, 2)
        step = sides.max() / (longest - 1)
    counts = np.where(sides > 0, np.round(sides / step).clip(1) + 1, 1).astype(int)
    return tuple(map(np.linspace, lower, upper, counts))


def _line(name: str, choice: Any, lower: float, upper: float) -> np.ndarray:
    if isinstance(choice, Integral):
        if int(choice) < 2:
            raise InputError(
                f"the grid's {name} is a count of {choice}, and needs at least 2: "
                f"for one coordinate, write [{choice}]"
            )
        return np.linspace(lower, upper, int(choice))
    line = real_array(f"the grid's {name}", np.atleast_1d(choice), "n").astype(float)
    if line.size == 0 or (np.diff(line) <= 0).any():
        raise InputError(f"the grid's {name} must increase")
    return line


def _axis_names(metadata: Metadata, dim: int) -> tuple[str, ...]:
    plain = list("xyz"[:dim]) if dim <= 3 else [f"x{at + 1}" for at in range(dim)]
    return _distinct(metadata.axes or plain, RESERVED_NAMES)


def _distinct(names: Iterable[str], taken: Iterable[str]) -> tuple[str, ...]:
    """Names that netCDF takes, and that differ from each other and from those `taken`."""
    found: list[str] = []
    for name in names:
        plain = re.sub(r"^\W|[/\x00-\x1f]", "_", name.strip()) or "_"
        while plain in (*taken, *found):
            plain += "_"
        found.append(plain)
    return tuple(found)


def _rate_unit(metadata: Metadata, speed: str) -> str:
    """That of a speed's derivative along an axis."""
    length, _, time = speed.partition("/")
    if not (speed and metadata.length_unit):
        return ""
    if time and length == metadata.length_unit:
        return f"1/{time}"
    return f"({speed})/{metadata.length_unit}" if time else f"{speed}/{metadata.length_unit}"
