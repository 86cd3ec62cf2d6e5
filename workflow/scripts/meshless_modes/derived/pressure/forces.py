"""The force of the fluid on a body, with its error."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import chain

import numpy as np
import scipy

from meshless_modes.derived.pressure.balance import Balance
from meshless_modes.derived.pressure.conditions import Conditions, Vector
from meshless_modes.derived.pressure.control_volumes import FEWEST_CELLS, ControlVolumes
from meshless_modes.derived.pressure.errors import (
    Errors,
    doubt_about_plane,
    error_from_halves,
    obeys_equations,
)
from meshless_modes.derived.pressure.record import Record, spread
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.bodies import Moving
from meshless_modes.model.geometry.boundaries import Boundary
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.walls import walls_of
from meshless_modes.model.metadata import Metadata
from meshless_modes.support.errors import InputError
from meshless_modes.support.progress import showing, tracked

FRINGE = 2  # in nodes: what is not fluid this near a body is part of it
DOUBTFUL = 0.5  # an error, over the force's whole rms


@dataclass
class Force:
    """That of the fluid on a body. In 2D it is for a unit of span.

    times: (n_t,). values, and their rms errors: (n_t, dim), NaN where there are none.
    metadata: the field's, with the force's `value_unit`.
    """

    name: str
    times: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    metadata: Metadata

    @property
    def usual_errors(self) -> np.ndarray:
        """Those away from the ends of the record: (dim,)."""
        return np.nanmedian(self.errors, axis=0)

    @property
    def coefficients(self) -> np.ndarray | None:
        """`values` over density U² D / 2, in 2D and if the metadata has those references."""
        length, speed = self.metadata.reference_length, self.metadata.reference_speed
        if length is None or speed is None or self.values.shape[1] > 2:
            return None
        return self.values / (self.metadata.settings["force"]["scale"] * speed**2 * length / 2)


def force(
    field: Field,
    body: Domain,
    *,
    viscosity: float | str,
    density: float | str = 1,
    gravity: Vector | None = None,
    progress: bool = False,
) -> np.ndarray:
    """The force of the fluid on a fixed or `Moving` body: (n_t, dim), for a unit of span in 2D.

    The settings are those of `pressure`. With a unit to the density, the force is in newtons, or in
    N/m. With gravity, it includes buoyancy. `force_with_error` also says how far to trust it.
    """
    return force_with_error(
        field, body, viscosity=viscosity, density=density, gravity=gravity, progress=progress
    ).values


def force_with_error(
    field: Field,
    body: Domain,
    *,
    viscosity: float | str,
    density: float | str = 1,
    gravity: Vector | None = None,
    progress: bool = False,
) -> Force:
    """As `force`, with its `times`, `values`, rms `errors` and `metadata`."""
    conditions = Conditions.of(field, viscosity=viscosity, density=density, gravity=gravity)
    if not isinstance(body, Domain) or not 2 <= body.dim <= field.space.dim:
        raise InputError(
            f"the body must be a shape such as a Ball or Moving, in the flow's space, not {body!r}"
        )
    with showing(progress):
        record = Record.of(field, conditions.viscosity)
        around = _Surroundings(record, body, "the body")
        record.bodies = [*record.bodies, body]
        return _forces(record, [around], conditions)[0]


def forces_on_obstacles(field: Field, pressure: Field) -> list[Force]:
    """With the settings of the field's `pressure`. One that has no force is named in a warning."""
    settings = pressure.metadata.settings["pressure"]
    conditions = Conditions(*(settings[name] for name in Conditions.__dataclass_fields__))
    record, usable = Record.of(field, conditions.viscosity), []
    for name, body in _obstacles(field).items():
        try:
            usable.append(_Surroundings(record, body, name))
        except InputError as error:
            warnings.warn(str(error), stacklevel=2)
    return _forces(record, usable, conditions) if usable else []


def _obstacles(field: Field) -> dict[str, Domain]:
    region = field.domain if field.occupancy is None else field.occupancy.region
    walls = [] if region is None else walls_of(region)
    return {wall.name: wall.body for wall in walls if wall.body is not None}


@dataclass
class _Surroundings:
    """A body in a record's flow, and the control volumes that fit round it."""

    record: Record
    body: Domain
    name: str

    def __post_init__(self) -> None:
        record = self.record
        if isinstance(self.body, Moving):
            self.body.check_covers(record.clocks)
            if record.why_only_mean:
                raise InputError(
                    f"there is no force on {self.name}: it moves. {record.why_only_mean}"
                )
        sample = spread(np.arange(len(record.field))).tolist()
        fitting = next((at for at in sample if self.volumes(at, record.fluid(at)).fit), None)
        if fitting is None:
            raise InputError(
                f"there is no force on {self.name}: no control volume fits round it. It needs "
                f"{FEWEST_CELLS} cells of fluid ({FEWEST_CELLS * record.lattice.cell:.3g}) "
                "between it and any face, other body or free surface, but in 3D it may span the "
                "domain"
            )
        wetted = self._within_lattice(self._boundary(fitting))
        self.area, self._volume = float(wetted.areas.sum()), _volume(wetted)
        inside = record.covered(self.body, fitting)
        if inside.any() and record.fluid(fitting)[inside].all():
            warnings.warn(
                f"the field takes the place of {self.name} for fluid. Check where it is, and name "
                "it among the domain's obstacles for the fit",
                stacklevel=4,
            )

    def _boundary(self, at: int) -> Boundary:
        lattice = self.record.lattice
        whole = self.body.boundary(lattice.cell / 2, self.record.clocks[at])
        return whole.extruded(lattice.nodes[0], lattice.nodes[-1], lattice.cell / 2)

    def _within_lattice(self, boundary: Boundary) -> Boundary:
        lower, upper = self.record.lattice.nodes[[0, -1]]
        return boundary[((boundary.points > lower) & (boundary.points < upper)).all(axis=1)]

    def volumes(self, at: int, fluid: np.ndarray) -> ControlVolumes:
        lattice = self.record.lattice
        own = self.record.covered(self.body, at)
        # A body may be thinner than a cell.
        own[lattice.nearest_nodes(self._within_lattice(self._boundary(at)).points)] = True
        near = scipy.ndimage.maximum_filter(own, 2 * FRINGE + 1) & ~fluid
        for other in _obstacles(self.record.field).values():
            if near.any() and other is not self.body:
                covered = self.record.covered(other, at)
                if (covered & own).sum() <= covered.sum() / 2:
                    near &= ~covered
        own |= near
        return ControlVolumes(lattice, own, ~fluid & ~own)

    @cached_property
    def _steady_volumes(self) -> ControlVolumes:
        return self.volumes(0, self.record.fluid(0))

    def estimate(self, at: int, balance: Balance) -> np.ndarray:
        """What crosses the control volumes, and its mean square spread between them: (2, dim)."""
        changes = self.record.field.occupancy or any(one.moves for one in self.record.bodies)
        volumes = self.volumes(at, balance.fluid) if changes else self._steady_volumes
        if not volumes.fit:
            return np.full((2, balance.lattice.dim), np.nan)
        each = volumes.forces(balance)
        best = volumes.shares(balance) @ each
        return np.array([best, np.square(each - best).mean(axis=0)])

    def change(self, at: int, whole: Balance, half: Balance) -> np.ndarray:
        return np.square(self.estimate(at, half)[0] - self.estimate(at, whole)[0])

    def displaced(self, record: Record, gravity: Sequence[float]) -> np.ndarray:
        """The force that moves the fluid which the body displaces, over the density: (n_t, dim).

        The body's acceleration is filtered as the flow's is, so a measured motion may be noisy.
        """
        count = len(record.field)
        found = np.tile(-np.array(gravity), (count, 1))
        if self.body.moves:
            velocities = np.array([_centroid_velocity(self._boundary(at)) for at in range(count)])
            for at in record.snapshots[:, None]:
                found[at] += record.time_filter.apply(velocities.__getitem__, at)[:, 1]
        return self._volume * found


def _volume(boundary: Boundary) -> float:
    """By the divergence theorem along each axis. One along which the body is open gives less."""
    arms = boundary.points - boundary.points.mean(axis=0)
    return float((boundary.areas @ (arms * boundary.normals)).max())


def _centroid_velocity(boundary: Boundary) -> np.ndarray:
    """From the moment of the flux through the surface, so the body may turn as well."""
    fluxes = (boundary.velocities * boundary.normals).sum(axis=1) * boundary.areas
    return fluxes @ (boundary.points - boundary.points.mean(axis=0)) / _volume(boundary)


def _forces(record: Record, bodies: list[_Surroundings], conditions: Conditions) -> list[Force]:
    field, snapshots = record.field, record.instants("force")
    lengths = record.lattice.dim - 1
    scale = conditions.scale(field.metadata, lengths)[0]

    def estimates(at: int, balance: Balance) -> list[np.ndarray]:
        return [body.estimate(at, balance) for body in bodies]

    count = len(snapshots) if record.why_only_mean else len(field)
    found = np.full((count, len(bodies), 2, record.lattice.dim), np.nan)
    growth = np.ones((count, 1))
    if record.why_only_mean:
        found[:] = estimates(0, record.mean_balance)
    else:
        record = record.with_best_filter()
        each = chain.from_iterable(record.map(estimates))
        found[snapshots] = list(tracked(each, "Finding the forces", len(snapshots)))
        # About half of the squared error comes with the rate of change.
        growth[snapshots, 0] = np.sqrt((1 + record.time_filter.noise_gains(snapshots) ** 2) / 2)
    of_pressure = Errors.of(record)
    if doubt := doubt_about_plane(record.lattice.dim, of_pressure.divergence_share):
        warnings.warn(doubt, stacklevel=3)

    metadata = conditions.described(field.metadata, (), lengths).after(
        "force", **asdict(conditions), only_mean=record.why_only_mean, scale=scale
    )
    forces = []
    for body, (values, squares) in zip(bodies, found.transpose(1, 2, 0, 3), strict=True):
        usual = np.sqrt(np.nanmean(squares / growth**2, axis=0))
        if not record.why_only_mean:
            usual = np.maximum(usual, error_from_halves(record, body.change))
        if obeys_equations(field):  # Its control volumes agree, whether it is right or wrong.
            usual = np.maximum(usual, body.area * of_pressure.error)
        values = scale * (values + body.displaced(record, conditions.gravity)[:count])
        errors = np.where(np.isnan(values), np.nan, scale * usual * growth)
        forces.append(Force(body.name, field.times[:count], values, errors, metadata))
        _warn(forces[-1], len(snapshots))
    return forces


def _warn(found: Force, expected: int) -> None:
    known = found.values[np.isfinite(found.values[:, 0])]
    if lacking := expected - len(known):
        warnings.warn(
            f"{found.name} is too near another boundary for a control volume in {lacking} of "
            f"{expected} snapshots, where its force is NaN",
            stacklevel=4,
        )
    error, size = np.linalg.norm(found.usual_errors), np.sqrt(np.square(known).sum(axis=1).mean())
    if error > DOUBTFUL * size:
        warnings.warn(
            f"the force on {found.name} is doubtful: its error is about {error:.2g}, and its rms "
            f"{size:.2g}. The particles may be too sparse near it, or the flow not as the "
            "equations have it",
            stacklevel=4,
        )
