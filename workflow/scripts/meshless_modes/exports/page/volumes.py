"""3D structures on a coarse raster, from which the page's viewer draws isosurfaces."""

from base64 import b64encode
from collections.abc import Mapping
from typing import Any

import numpy as np

from meshless_modes.exports.plots.raster import Raster, domain_of
from meshless_modes.exports.plots.structures import COLOUR_QUANTILE, fullest_phase
from meshless_modes.exports.text.names import are_unlike, axis_names, component_names, header
from meshless_modes.model.derivatives import curl
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.spaces import Space

MOST_PANELS = 3
POINTS = 20_000
# A surface starts out around this share of the fluid, but at no less than a share of the limit.
ENCLOSED = 0.1
LOWEST_LEVEL = 0.2


def volumes(
    space: Space, structures: Mapping[str, np.ndarray], metadata: Metadata
) -> dict[str, Any] | None:
    """What viewer.js reads, or None if there is nothing in 3D."""
    if space.dim != 3 or not structures:
        return None
    raster = Raster.over(domain_of(space), POINTS)
    coefficients = np.stack(
        [(one * fullest_phase(space, one, metadata)).real for one in structures.values()]
    )
    values = space.evaluate(coefficients, raster.points)[..., :MOST_PANELS]
    names = list(component_names(metadata, coefficients.shape[-1])[:MOST_PANELS])
    quantities = list(np.moveaxis(values, -1, 0))
    if coefficients.shape[-1] == 3 and not are_unlike(metadata):
        gradient = space.gradient(coefficients, raster.points)
        names += ["vorticity magnitude", "Q criterion"]
        quantities.append(np.linalg.norm(curl(gradient), axis=-1))
        # Positive where rotation outweighs strain.
        quantities.append(-np.einsum("...ij,...ji", gradient, gradient) / 2)
    return {
        "lines": [line.tolist() for line in raster.lines],
        "axes": [header(name, metadata.length_unit) for name in axis_names(metadata, 3)],
        "downwards": metadata.length_unit == "px",
        "quantities": names,
        "structures": [
            {
                "caption": caption,
                "strongest": int(np.sum(values[at] ** 2, axis=0).argmax()),
                "fields": [
                    _packed(raster, quantity[at], signed=number < MOST_PANELS)
                    for number, quantity in enumerate(quantities)
                ],
            }
            for at, caption in enumerate(structures)
        ],
    }


def _packed(raster: Raster, values: np.ndarray, *, signed: bool) -> dict[str, Any]:
    """A signed byte a node, of which 127 stands for `limit`. x runs slowest.

    Only a `signed` quantity gets a surface at the negative level too.
    """
    sizes = np.abs(values) if signed else values.clip(0)
    level, limit = np.quantile(sizes, [1 - ENCLOSED, COLOUR_QUANTILE]).tolist()
    limit = limit or 1.0
    scaled = np.rint(127 * raster.spread(values / limit, 0).clip(-1, 1)).astype(np.int8)
    return {
        "bytes": b64encode(scaled.tobytes()).decode(),
        "limit": limit,
        "level": max(level / limit, LOWEST_LEVEL),
        "signed": signed,
    }
