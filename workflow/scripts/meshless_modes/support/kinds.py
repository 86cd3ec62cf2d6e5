"""The classes that a stored file may hold, by the name of their kind."""

from typing import TypeVar

# A file picks its class from these tables alone, so it cannot make us import or run code.
KINDS = {
    "metadata": "model.metadata.Metadata",
    "run": "model.runs.Run",
    "ragged": "model.particles.Ragged",
    "particles": "model.particles.Particles",
    "box": "model.geometry.domains.Box",
    "ball": "model.geometry.domains.Ball",
    "polygon": "model.geometry.domains.Polygon",
    "cylinder": "model.geometry.bodies.Cylinder",
    "surface": "model.geometry.bodies.Surface",
    "moving": "model.geometry.bodies.Moving",
    "occupancy": "model.geometry.occupancy.Occupancy",
    "seeded_region": "model.geometry.region.SeededRegion",
    "metric": "model.metric.Metric",
    "point_space": "model.spaces.PointSpace",
    "spline_space": "model.splines.SplineSpace",
    "rbf_basis": "fitting.rbf.basis.RbfBasis",
    "rbf_space": "fitting.rbf.space.RbfSpace",
    "field": "model.field.Field",
    "array": "support.hdf5.StoredArray",
    "shapes": "decompositions.core.shapes.Shapes",
    "modes": "decompositions.core.modes.Modes",
    "sampling_errors": "decompositions.core.modes.SamplingErrors",
    "dynamic_modes": "decompositions.dmd.dynamic_modes.DynamicModes",
    "spectral_modes": "decompositions.towne.spectral_modes.SpectralModes",
}
# What a job hands to the next. It is made again when the code changes, so it is no lasting format.
PASSING_KINDS: dict[str, str] = {}

Kind = TypeVar("Kind", bound=type)


def passing(cls: Kind) -> Kind:
    """Let files hold this class, in any process that has imported it."""
    PASSING_KINDS[vars(cls)["kind"]] = f"{cls.__module__.partition('.')[2]}.{cls.__name__}"
    return cls
