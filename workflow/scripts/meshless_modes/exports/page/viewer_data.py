"""Modes and means as a byte a value, from which the page's scripts draw any of them.

Drawing each with Matplotlib would take longer than finding it.
"""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import scipy
from contourpy import contour_generator

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.timing.periodogram import PADDING, Periodogram, coherent_parts
from meshless_modes.decompositions.timing.sampling_clock import (
    elapsed_steps,
    step_of,
    steps_within_runs,
)
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.exports.plots.charts import SPECTRAL_RANGE, pauses
from meshless_modes.exports.plots.maps import (
    OUTLINES,
    as_image,
    panel_aspect,
    runs_downwards,
    slice_name,
)
from meshless_modes.exports.plots.raster import Raster, domain_of, planes, region_of
from meshless_modes.exports.plots.structures import (
    colour_limits,
    fullest_phase,
    mode_units,
    strongest_component,
    symmetric_limits,
)
from meshless_modes.exports.plots.style import colour_map
from meshless_modes.exports.text.highlights import Highlight, Result, every_mode
from meshless_modes.exports.text.names import (
    density_unit,
    frequency_axis,
    header,
    power_unit,
    space_axes,
    time_axis,
    with_superscripts,
)
from meshless_modes.model.derivatives import curl, q_criterion
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import (
    component_names,
    component_units,
    quantities,
    velocity_components,
)
from meshless_modes.model.spaces import Space
from meshless_modes.model.splines import nodes_of

Json = dict[str, Any]

# By dimension: the nodes for each of the leading modes, and the fewest for any.
NODES, FEWEST_NODES = {2: 10_000, 3: 24_000}, {2: 1500, 3: 3000}
LEADING = 12
# The other modes share this many nodes, so that hundreds of them still make a page that opens.
NODES_OF_THE_REST = 400_000
MODES_AT_ONCE = 12
# A pair of surfaces starts out around this share of the fluid, and within those of the limit.
ENCLOSED, FIRST_LEVELS = 0.1, (0.2, 0.6)
POINTS_IN_A_SPECTRUM = 500


def colour_tables() -> Json:
    """256 colours of red, green and blue each."""
    return {
        name: _text(colour_map(signed=signed)(np.arange(256), bytes=True)[:, :3])
        for name, signed in (("signed", True), ("unsigned", False))
    }


def modes_data(result: Result) -> Json | None:
    """Every mode whose structure was kept, with its series and spectrum. None without any."""
    if not (modes := every_mode(result)):
        return None
    metadata, space = result.metadata, result.shapes.space
    stored = (mode.coefficients for mode in modes)
    shapes = ((one * fullest_phase(space, one, metadata)).real for one in stored)
    share = NODES_OF_THE_REST // max(1, len(modes) - LEADING)
    nodes = int(np.clip(share, FEWEST_NODES[space.dim], NODES[space.dim]))
    structures = [
        *_structures(space, islice(shapes, LEADING), NODES[space.dim], metadata, are_modes=True),
        *_structures(space, shapes, nodes, metadata, are_modes=True),
    ]
    if isinstance(result, SpectralModes):
        axes, curves = _densities(result, modes)
    else:
        axes, curves = _histories(result, modes)
    for structure, mode, own in zip(structures, modes, curves, strict=True):
        structure |= {"caption": mode.caption(metadata), "curves": own}
    return _geometry(domain_of(space), metadata) | {"structures": structures, "charts": axes}


def mean_data(mean: Field) -> Json:
    space, metadata = mean.space, mean.metadata
    shapes = iter(mean.coefficients[:1])
    (structure,) = _structures(space, shapes, NODES[space.dim], metadata, are_modes=False)
    structure |= {"caption": "The mean, which is taken off before decomposing", "curves": []}
    return _geometry(domain_of(space), metadata) | {"structures": [structure], "charts": []}


def _geometry(domain: Domain, metadata: Metadata) -> Json:
    """Places are shares of the bounding box, from 0 to 1 along each axis."""
    axes = [
        {
            "label": axis.label,
            "limits": [low / axis.reference, high / axis.reference],
            "reversed": runs_downwards(metadata, at),
        }
        for at, (axis, low, high) in enumerate(
            zip(space_axes(metadata, domain.dim), *domain.bounds, strict=True)
        )
    ]
    geometry = {"axes": axes, "planes": [_plane(view, metadata) for view in planes(domain)]}
    return geometry | _volume(domain) if domain.dim == 3 else geometry


def _plane(view: Raster, metadata: Metadata) -> Json:
    (lower, upper), free = view.domain.bounds, view.free_axes

    def path(lines: Sequence[Any]) -> str:
        shares = ((line - lower[free]) / (upper - lower)[free] for line in lines)
        return "".join("M" + " ".join(f"{one:.4f}" for one in line.ravel()) for line in shares)

    outlines = {}
    if view.time_shares is not None:
        x, y = (view.lines[axis] for axis in free)
        contours = contour_generator(x, y, as_image(view, view.time_shares), line_type="Separate")
        outlines = {style: path(contours.lines(share)) for share, style in OUTLINES.items()}
    return {
        "name": slice_name(view, metadata),
        "free": free,
        "through": (([line[0] for line in view.lines] - lower) / (upper - lower)).tolist(),
        "aspect": panel_aspect(view),
        "outlines": outlines | {"solid": path(view.solids)},
    }


def _volume(domain: Domain) -> Json:
    """How much of each cell is outside the fluid, and in a body: given, or enclosed by fluid."""
    raster = Raster.over(domain, 8 * NODES[3])
    nodes = nodes_of(tuple(raster.lines))
    bodies = scipy.ndimage.binary_fill_holes(raster.fluid)
    for obstacle in region_of(domain).obstacles:
        bodies |= obstacle.contains(nodes[:, : obstacle.dim]).reshape(raster.shape)

    def smoothed(marks: np.ndarray) -> Json | None:
        if not marks.any():
            return None
        shares = scipy.ndimage.gaussian_filter(marks.astype(np.float32), 1, mode="nearest")
        return _packed(shares, (0, 1))

    return {"outside": smoothed(~raster.fluid), "bodies": smoothed(bodies & ~raster.fluid)}


def _structures(
    space: Space, shapes: Iterator[np.ndarray], count: int, metadata: Metadata, *, are_modes: bool
) -> Iterator[Json]:
    """Each one's components on about `count` nodes, and in 3D a velocity's vorticity and Q.

    The nodes outside the fluid have values too, so that no surface bends along its edge.
    """
    raster = Raster.over(domain_of(space), count)
    nodes = nodes_of(tuple(raster.lines))
    # A thin domain may slip between the nodes of a coarse raster.
    fluid = raster.fluid if raster.fluid.any() else ~raster.fluid
    while some := list(islice(shapes, MODES_AT_ONCE)):
        coefficients, n_components = np.stack(some), some[0].shape[1]
        units = (mode_units if are_modes else component_units)(metadata, n_components)
        velocity = velocity_components(metadata, n_components, 3) if space.dim == 3 else []
        values = space.evaluate(coefficients, nodes).reshape(len(some), *fluid.shape, -1)
        gradients = space.gradient(coefficients, nodes) if velocity else None
        for at, shape in enumerate(some):
            fields = list(_components(values[at], fluid, units, metadata, are_modes=are_modes))
            if gradients is not None:
                gradient = gradients[at].reshape(*fluid.shape, n_components, 3)
                fields += _vortices(gradient, fluid, units[velocity[0]], metadata)
            yield {"fields": fields, "strongest": strongest_component(space, shape, metadata)}


def _components(
    values: np.ndarray,
    fluid: np.ndarray,
    units: Sequence[str],
    metadata: Metadata,
    *,
    are_modes: bool,
) -> Iterator[Json]:
    """In a plane, a mode's components stand side by side, and those of a vector share a scale."""
    groups = quantities(metadata, len(units)) if are_modes and fluid.ndim == 2 else []
    for at, name in enumerate(component_names(metadata, len(units))):
        together = values[fluid][:, next((group for group in groups if at in group), [at])]
        limits = symmetric_limits(together) if are_modes else colour_limits(together)
        yield _field(name, units[at], values[..., at], fluid, limits)


def _vortices(
    gradient: np.ndarray, fluid: np.ndarray, speed: str, metadata: Metadata
) -> list[Json]:
    """`speed` is the velocity's unit. Q has a surface only where rotation outweighs strain."""
    unit = _gradient_unit(speed, metadata)
    size, q = np.linalg.norm(curl(gradient, metadata), axis=-1), q_criterion(gradient, metadata)
    q_limits = symmetric_limits(q[fluid].clip(0))
    return [
        _field("vorticity magnitude", unit, size, fluid, colour_limits(size[fluid])),
        _field("Q criterion", power_unit(unit, 2), q, fluid, q_limits) | {"paired": False},
    ]


def _field(
    name: str, unit: str, values: np.ndarray, fluid: np.ndarray, limits: tuple[float, float]
) -> Json:
    """With the level of its first surface, which is `paired` with its negative or not."""
    level = (limits[0] + limits[1]) / 2
    if paired := limits[0] == -limits[1]:
        share = np.quantile(np.abs(values[fluid]), 1 - ENCLOSED) / limits[1]
        level = float(limits[1] * np.clip(share, *FIRST_LEVELS))
    facts = {"name": name, "unit": with_superscripts(unit), "level": level, "paired": paired}
    return _packed(values, limits) | facts


def _gradient_unit(unit: str, metadata: Metadata) -> str:
    length = metadata.length_unit or "length unit"
    if unit.startswith(f"{length}/"):
        return "1" + unit.removeprefix(length)
    return f"({unit})/{length}" if unit else f"1/{length}"


def _histories(
    result: Modes | DynamicModes, modes: Sequence[Highlight]
) -> tuple[list[Json], list[list[Json]]]:
    """The axes of two charts, and each mode's curves: the factor of its maps, and its density."""
    times, metadata, temporal = result.times, result.metadata, result.temporal[:]
    series = [result.amplitudes[mode.index] * temporal[:, mode.index] for mode in modes]
    if isinstance(result, DynamicModes):
        for at, mode in enumerate(modes):
            phase = fullest_phase(result.shapes.space, mode.coefficients, metadata)
            # A wave is a conjugate pair of modes.
            count = 1 if result.eigenvalues[mode.index].imag == 0 else 2
            series[at] = count * (series[at] / phase).real
    axis = time_axis(metadata)
    charts = [
        {
            "x": _packed(times / axis.reference, dtype="<u2"),
            "labels": [axis.label, header("coefficient", metadata.value_unit)],
            "pauses": pauses(times, metadata).tolist(),
        }
    ]
    curves = [[_packed(one)] for one in series]
    if steps_within_runs(times, metadata.runs).sum() > 3:
        dt, parts = step_of(times, metadata.runs), coherent_parts(times, metadata.runs)
        periodogram = Periodogram(elapsed_steps(times, parts, dt), parts)
        stride = 1 + len(periodogram.frequencies) // POINTS_IN_A_SPECTRUM
        frequencies = periodogram.frequencies[::stride] / dt
        charts.append(_spectrum_axes(frequencies, metadata))
        for own, one in zip(curves, series, strict=True):
            power = periodogram.power(one[:, None].astype(float))
            # Over a resolution at least, to level the side lobes. An odd width is centred.
            power = scipy.ndimage.uniform_filter1d(power, max(PADDING, stride) | 1)[::stride]
            # A density's integral is the variance, however many runs or gaps there are.
            own.append(_logarithm(power * one.var() / (np.trapezoid(power, frequencies) or 1)))
    return charts, curves


def _densities(
    result: SpectralModes, modes: Sequence[Highlight]
) -> tuple[list[Json], list[list[Json]]]:
    """A spectral mode has no series. Its frequency is marked on the spectrum of its rank."""
    spectra = [_logarithm(amplitudes**2) for amplitudes in result.amplitudes.T]
    curves = [[spectra[mode.rank] | {"marked": int(mode.index)}] for mode in modes]
    return [_spectrum_axes(result.frequencies, result.metadata)], curves


def _spectrum_axes(frequencies: np.ndarray, metadata: Metadata) -> Json:
    axis = frequency_axis(metadata)
    return {
        "x": _packed(frequencies / axis.reference, dtype="<u2"),
        "labels": [axis.label, with_superscripts(header("density", density_unit(metadata)))],
        "pauses": [],
        "logarithmic": True,
    }


def _logarithm(density: np.ndarray) -> Json:
    return _packed(np.log10(density.clip(SPECTRAL_RANGE * (density.max() or 1))))


def _packed(
    values: np.ndarray, limits: tuple[float, float] | None = None, dtype: str = "u1"
) -> Json:
    """Whole numbers that span `limits`, or all the values. The first axis runs slowest."""
    low, high = map(float, limits or (values.min(), values.max()))
    steps = np.iinfo(dtype).max
    counts = np.rint(steps * ((values - low) / (high - low or 1)).clip(0, 1)).astype(dtype)
    return {"bytes": _text(counts), "steps": steps, "limits": [low, high], "shape": values.shape}


def _text(array: np.ndarray) -> str:
    return b64encode(array.tobytes()).decode()
