"""Drawing values over the domain: whole in 2D, by slices in 3D."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from matplotlib.ticker import Locator, MaxNLocator

from meshless_modes.exports.plots.raster import Raster
from meshless_modes.exports.plots.style import BODY_GREY, SETTINGS, colour_map, plain, with_unit
from meshless_modes.exports.text.names import axis_names
from meshless_modes.model.metadata import Metadata

# A panel's height over its width. Beyond these, the axes are not drawn to the same scale.
FLATTEST, TALLEST = 0.15, 1.5
LABEL_SIZE = SETTINGS["xtick.labelsize"]
OUTLINES = {0.5: "dashed", 0.95: "dotted"}
OUTLINES_EXPLAINED = "95% of the time up to the dotted line, and half of it up to the dashed"


def true_aspect(plane: Raster) -> float:
    lower, upper = plane.domain.bounds
    width, height = (upper - lower)[plane.free_axes]
    return float(height / width)


def panel_aspect(planes: Sequence[Raster]) -> float:
    """The height over the width of a panel that suits all of these."""
    return float(np.clip(max(map(true_aspect, planes)), FLATTEST, TALLEST))


def draw_map(
    axes: Axes, plane: Raster, values: np.ndarray, limits: tuple[float, float], metadata: Metadata
) -> AxesImage:
    """Draw `values`, (n_points,) at `plane.points`, on grey where there is no fluid."""
    lower, upper = plane.domain.bounds
    across, up = plane.free_axes
    names = axis_names(metadata, plane.domain.dim)
    axes.set(
        xlabel=with_unit(plain(names[across]), metadata.length_unit),
        ylabel=with_unit(plain(names[up]), metadata.length_unit),
        facecolor=BODY_GREY,
        box_aspect=panel_aspect([plane]),
    )
    axes.xaxis.set_major_locator(_Roomy())
    axes.yaxis.set_major_locator(_Roomy())
    image = axes.imshow(
        as_image(plane, values),
        colour_map(signed=limits[0] < 0),
        vmin=limits[0],
        vmax=limits[1],
        origin="lower",
        extent=(lower[across], upper[across], lower[up], upper[up]),
        aspect="auto",
    )
    # An image's rows are counted from its top.
    if metadata.length_unit == "px" and up == 1:
        axes.invert_yaxis()
    return image


def outline_time_shares(axes: Axes, plane: Raster) -> None:
    """If the fluid moves: lines around what is fluid for the `OUTLINES`' shares of the time."""
    if plane.time_shares is not None:
        lines = (plane.lines[axis] for axis in plane.free_axes)
        shares = as_image(plane, plane.time_shares)
        levels, styles = zip(*OUTLINES.items(), strict=True)
        outlines = axes.contour(
            *lines, shares, levels, linestyles=styles, linewidths=0.6, colors="k"
        )
        # A pale edge keeps them visible on the dark ends of the colour scale.
        outlines.set_path_effects([withStroke(linewidth=1.2, foreground="w", alpha=0.7)])


class _Roomy(Locator):
    """As many round ticks as leave their labels apart, however short the axis or long the label."""

    def __call__(self) -> list[float]:
        axis = cast(Axis, self.axis)
        low, high = sorted(axis.get_view_interval())
        across = axis is axis.axes.xaxis
        box = axis.axes.bbox
        points = 72 * (box.width if across else box.height) / axis.axes.figure.dpi
        for bins in range(6, 0, -1):
            values = MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(low, high)
            ticks = [tick for tick in values if low <= tick <= high]
            labels = axis.get_major_formatter().format_ticks(ticks)
            # In points: a digit is about half as wide as it is high.
            size = LABEL_SIZE * (0.55 * max(map(len, labels), default=0) + 1 if across else 1.4)
            if len(ticks) < 2 or (ticks[1] - ticks[0]) / (high - low) * points >= size:
                return ticks
        return ticks[:1]


def as_image(plane: Raster, values: np.ndarray) -> np.ndarray:
    return plane.spread(values, np.nan).squeeze().T


def slice_name(plane: Raster, metadata: Metadata) -> str:
    """Such as ", z = 3 mm", to end a title. Empty in 2D."""
    names = axis_names(metadata, plane.domain.dim)
    return "".join(
        plain(f", {name} = {line[0]:.3g} {metadata.length_unit}".rstrip())
        for name, line in zip(names, plane.lines, strict=True)
        if len(line) == 1
    )
