"""Modal decompositions straight from scattered, moving particles.

The names exported here are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use: a workflow starts hundreds of jobs, and most need little of the package.
_HOMES = {
    "InputError": "errors",
    "Metadata": "metadata",
    "Particles": "particles",
    "read_particles": "readers.detect",
    "Ball": "domains",
    "Box": "domains",
    "Polygon": "domains",
    "infer_domain": "seeding",
    "reject_outliers": "outliers",
    "Field": "field",
    "regress": "rbf.regress",
    "bin_particles": "binning",
    "pod": "decompositions.pod",
    "spod_sieber": "decompositions.sieber",
    "mpod": "decompositions.mpod",
    "spod_towne": "decompositions.towne",
    "dmd": "decompositions.dmd",
    "load": "storage",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
