"""The maps that show one spatial structure: a mode, or a field of one snapshot."""

from collections.abc import Sequence

import numpy as np

from meshless_modes.exports.plots.figures import ColourScale, Group, write_figure
from meshless_modes.exports.plots.fonts import drawable
from meshless_modes.exports.plots.maps import OUTLINES_EXPLAINED, Map
from meshless_modes.exports.plots.raster import Raster, domain_of, planes
from meshless_modes.model.field import Field
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import component_names, component_units, quantities
from meshless_modes.model.spaces import Space
from meshless_modes.support.files import PathName

MOST_COMPONENTS = 6
# The colour scale ends here, so that one spike does not bleach the rest.
COLOUR_QUANTILE = 0.998
# Values that pass zero by less than this share of their range count as of one sign.
OVERSHOOT = 0.05


def plot_field(field: Field, path: PathName, title: str) -> None:
    """The first snapshot, with each component on a colour scale of its own."""
    note = "" if field.occupancy is None else OUTLINES_EXPLAINED
    write_figure(path, title, field.metadata, *field_groups(field), note=note)


def field_groups(field: Field, captions: Sequence[str] = ("",)) -> list[Group]:
    """The maps of the first snapshots, one for each caption, which share their colour scales.

    Of a symmetric tensor, only the upper triangle is drawn.
    """
    metadata, views = field.metadata, planes(domain_of(field.space))
    coefficients = np.asarray(field.coefficients[: len(captions)])
    values = [field.space.evaluate(coefficients, view.points) for view in views]
    names, units = (
        _names(metadata, field.n_components),
        component_units(metadata, field.n_components),
    )
    scales = {
        at: ColourScale(
            *colour_limits(np.concatenate([part[..., at].ravel() for part in values])),
            drawable(units[at], ""),
        )
        for at in _distinct_components(coefficients, field.space.dim)[:MOST_COMPONENTS]
    }
    groups = []
    for snapshot, caption in enumerate(captions):
        rows = [
            [
                Map(view, part[snapshot, :, at], scale, names[at], metadata)
                for view, part in zip(views, values, strict=True)
            ]
            for at, scale in scales.items()
        ]
        if len(views) == 1:
            rows = [[row[0] for row in rows]]
        groups += [Group(rows[0], caption), *map(Group, rows[1:])]
    return groups


def mode_maps(
    space: Space, coefficients: np.ndarray, views: Sequence[Raster], metadata: Metadata
) -> list[Map]:
    """In 2D, each component. In 3D, the strongest on each slice. A quantity has one scale."""
    coefficients = coefficients * fullest_phase(space, coefficients, metadata)
    count = coefficients.shape[1]
    shown = list(range(count)[:MOST_COMPONENTS])
    if len(views) > 1:
        shown = [strongest_component(space, coefficients.real, metadata)]
    values = {view: space.evaluate(coefficients, view.points) for view in views}
    together, names = np.concatenate(list(values.values())), _names(metadata, count)
    units = mode_units(metadata, count)
    scales: dict[int, ColourScale] = {}
    for quantity in quantities(metadata, count):
        if drawn := [at for at in quantity if at in shown]:
            scale = ColourScale(
                *symmetric_limits(together[:, drawn]), drawable(units[drawn[0]], "")
            )
            scales |= dict.fromkeys(drawn, scale)
    return [
        Map(view, values[view][:, at], scales[at], names[at], metadata)
        for view in views
        for at in shown
    ]


def mode_units(metadata: Metadata, count: int) -> tuple[str, ...]:
    """A mode has unit rms and no unit, unless its components are weighted."""
    return component_units(metadata, count) if "weights" in metadata.settings else ("",) * count


def fullest_phase(space: Space, coefficients: np.ndarray, metadata: Metadata) -> complex:
    """The factor that makes a wave's real part largest. At another, one that stands is blank."""
    if np.isrealobj(coefficients):
        return 1
    square = np.sum(coefficients * _weighted(space, coefficients, metadata))
    return complex(np.exp(-0.5j * np.angle(square)))


def strongest_component(space: Space, coefficients: np.ndarray, metadata: Metadata) -> int:
    return int(np.sum(coefficients * _weighted(space, coefficients, metadata), axis=0).argmax())


def _weighted(space: Space, coefficients: np.ndarray, metadata: Metadata) -> np.ndarray:
    weights = metadata.settings.get("weights", {}).get("components", 1)
    return space.metric.matrix @ coefficients * np.array(weights)


def symmetric_limits(values: np.ndarray) -> tuple[float, float]:
    limit = float(np.quantile(np.abs(values), COLOUR_QUANTILE)) or 1.0
    return -limit, limit


def colour_limits(values: np.ndarray) -> tuple[float, float]:
    """The values' range if they are of one sign, and else a range about zero."""
    low, high = np.quantile(values.real, [1 - COLOUR_QUANTILE, COLOUR_QUANTILE]).tolist()
    if low < high and min(-low, high) < OVERSHOOT * (high - low):
        return low, high
    return symmetric_limits(values)


def _names(metadata: Metadata, count: int) -> list[str]:
    names = component_names(metadata, count)
    return [drawable(name, f"component {number}") for number, name in enumerate(names, 1)]


def _distinct_components(coefficients: np.ndarray, dim: int) -> list[int]:
    count = coefficients.shape[-1]
    if count == dim**2:
        tensor = coefficients.reshape(-1, dim, dim)
        if np.allclose(tensor, tensor.transpose(0, 2, 1), 1e-4, 1e-6 * np.abs(tensor).max()):
            pairs = sorted(zip(*np.triu_indices(dim), strict=True), key=lambda ij: ij[0] != ij[1])
            return [int(row * dim + column) for row, column in pairs]
    return list(range(count))
