"""Circles about an axis, on which a 3D field is sampled."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.geometry.bodies import Cylinder
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.region import SeededRegion
from meshless_modes.model.metric import Metric
from meshless_modes.model.nodal import extent_of
from meshless_modes.model.spaces import PointSpace, Space
from meshless_modes.model.splines import SplineSpace, lattice_of, nodes_of
from meshless_modes.support.errors import InputError

AXES = ("x", "y", "z")
FEWEST_CELLS = 16  # along the axis, and along the radius
# The share of the fluid that a turn about the axis may take out of the domain.
MOST_ASYMMETRY, PROBES = 0.03, 10_000


def cylinder_of(axis: Cylinder | str | None, domain: Domain) -> Cylinder:
    """The cylinder that `axis` of `azimuthal_modes` stands for, if it has fluid all round."""
    if domain.dim != 3:
        raise InputError(f"azimuthal modes need a 3D flow, but this one is {domain.dim}D")
    cylinder = getattr(domain, "region", domain) if axis is None else axis
    if isinstance(axis, str) and axis in AXES:
        (lower, upper), along = domain.bounds, np.array(AXES) == axis
        start, end = (np.where(along, bound, (lower + upper) / 2) for bound in (lower, upper))
        cylinder = Cylinder(start, end, float((upper - lower)[~along].min() / 2))
    if not isinstance(cylinder, Cylinder):
        raise InputError(
            'give the axis as a Cylinder, or as "x", "y" or "z"'
            + (": the domain is no Cylinder" if axis is None else f", not {axis!r}")
        )
    _check_round(cylinder, domain)
    return cylinder


def _check_round(cylinder: Cylinder, domain: Domain) -> None:
    """Points must stay in the fluid, or out of it, as they turn about the axis."""
    random, along = np.random.default_rng(0), cylinder.end - cylinder.start
    points = cylinder.random_points(PROBES, random)
    turns = np.outer(random.uniform(0, 2 * np.pi, PROBES), along / np.linalg.norm(along))
    turned = scipy.spatial.transform.Rotation.from_rotvec(turns).apply(points - cylinder.start)
    is_fluid = domain.contains(points)
    if (
        not is_fluid.any()
        or 1 - domain.contains(cylinder.start + turned[is_fluid]).mean() > MOST_ASYMMETRY
    ):
        raise InputError(
            f"azimuthal modes need fluid all round the axis, but {1 - is_fluid.mean():.0%} of the "
            f"cylinder from {cylinder.start.tolist()} to {cylinder.end.tolist()}, of radius "
            f"{cylinder.radius:g}, is outside the domain: give a Cylinder within it"
        )


@dataclass(frozen=True)
class Rings:
    """Circles about an axis, one through each node of the half-plane `space` of (x, r).

    directions: (3, 3), unit vectors along the axis, to theta = 0 and to theta = 90 degrees.
    origin: (3,), where x is 0 on the axis. angles: (n_angles,).
    """

    cylinder: Cylinder
    directions: np.ndarray
    origin: np.ndarray
    angles: np.ndarray
    space: SplineSpace

    @classmethod
    def of(cls, cylinder: Cylinder, source: Space, highest: int) -> Self:
        """As close as the nodes of `source`, so that no higher wavenumber passes for a lower."""
        step, length = _spacing(source), np.linalg.norm(cylinder.end - cylinder.start)
        if highest > (most := int(np.pi * cylinder.radius / step)):
            raise InputError(
                f"the field holds wavenumbers up to {most} in this cylinder, not {highest}: "
                f"its nodes are {step:.3g} apart, and the radius is {cylinder.radius:.3g}"
            )
        along = (cylinder.end - cylinder.start) / length
        first = np.roll(np.eye(3)[np.abs(along).argmax()], 1)
        first = (first - (first @ along) * along) / np.sqrt(1 - (first @ along) ** 2)
        lower = np.array([cylinder.start @ along, 0])
        upper = np.array([cylinder.end @ along, cylinder.radius])
        counts = np.ceil((upper - lower) / step).astype(int).clip(FEWEST_CELLS)
        lines = tuple(map(np.linspace, lower, upper, counts + 1))
        whole = SeededRegion(lower, upper, np.ones(counts, bool))
        rings = cls(
            cylinder,
            np.array([along, first, np.cross(along, first)]),
            cylinder.start - lower[0] * along,
            np.linspace(0, 2 * np.pi, 4 * (max(most, 4) // 2 + highest // 4 + 2), endpoint=False),
            SplineSpace.on(lines, whole),
        )
        space = SplineSpace.on(lines, replace(whole, mask=rings._fluid_cells(extent_of(source))))
        volumes = space.metric.data * space.nodes[:, 1]
        return replace(rings, space=replace(space, metric=Metric.diagonal(volumes / volumes.sum())))

    def points(self, places: np.ndarray) -> np.ndarray:
        """On the circles through `places`, (n, 2): (n * n_angles, 3)."""
        axial, radial = self.frames[:, 0], self.frames[:, 1]
        along, away = places.T[..., None, None]
        return (self.origin + along * axial + away * radial).reshape(-1, 3)

    @property
    def frames(self) -> np.ndarray:
        """At each angle, the axial, radial and azimuthal unit vectors: (n_angles, 3, 3)."""
        turns = scipy.spatial.transform.Rotation.from_rotvec(np.outer(self.angles, [1, 0, 0]))
        return turns.as_matrix().mT @ self.directions

    def _fluid_cells(self, domain: Domain) -> np.ndarray:
        """Marks the cells of the half-plane whose circles are fluid, unlike a centre body's."""
        middles = tuple((line[1:] + line[:-1]) / 2 for line in self.space.lines)
        places = nodes_of(middles)
        shares = domain.contains(self.points(places)).reshape(len(places), -1).mean(axis=1)
        return (shares > 0.5).reshape(len(middles[0]), -1)


def _spacing(space: Space) -> float:
    """The distance between the nodes that resolve `space`, where they are close."""
    if isinstance(space, PointSpace):
        return float((extent_of(space).measure / space.metric.size) ** (1 / 3))
    lines = space.lines if isinstance(space, SplineSpace) else lattice_of(space).lines
    return float(np.quantile(np.concatenate([np.diff(line) for line in lines]), 0.25))
