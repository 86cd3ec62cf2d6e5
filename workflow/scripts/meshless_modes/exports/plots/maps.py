"""Drawing values over the domain: whole in 2D, by slices in 3D."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import Locator, MaxNLocator

from meshless_modes.exports.plots.figures import ColourScale, Panel
from meshless_modes.exports.plots.fonts import drawable
from meshless_modes.exports.plots.raster import Raster
from meshless_modes.exports.plots.style import BODY_GREY, SETTINGS, colour_map
from meshless_modes.exports.text.digits import to_within
from meshless_modes.exports.text.names import space_axes
from meshless_modes.model.metadata import Metadata

# A panel's height over its width. Beyond these, the axes are not drawn to the same scale.
FLATTEST, TALLEST = 0.15, 2.5
# Inches. Only a map that would be too low to read gets wider.
WIDEST, LOWEST, HIGHEST = 3.2, 0.9, 2.2
LABEL_SIZE = SETTINGS["xtick.labelsize"]
OUTLINES = {0.5: "dashed", 0.95: "dotted"}
OUTLINES_EXPLAINED = (
    "There is fluid for 95% of the time up to the dotted line, and half of it up to the dashed"
)


@dataclass
class Map(Panel):
    """values: (n_points,) at `plane.points`, of which the real part is drawn.

    title: may hold mathtext. dots: (n, 2), points to mark.
    """

    plane: Raster
    values: np.ndarray
    scale: ColourScale
    title: str
    metadata: Metadata
    dots: np.ndarray | None = None

    narrowest = 1.4

    @property
    def breadth(self) -> float:
        lower, upper = self.plane.domain.bounds
        return max(float((upper - lower)[self.plane.free_axes[0]] / (upper - lower).max()), 0.5)

    def size(self, room: float) -> tuple[float, float]:
        aspect = panel_aspect(self.plane)
        width = min(room, HIGHEST / aspect, max(WIDEST, LOWEST / aspect))
        return width, width * aspect

    def draw(self, axes: Axes) -> None:
        plane, free = self.plane, self.plane.free_axes
        across, up = (space_axes(self.metadata, plane.domain.dim)[axis] for axis in free)
        references = np.array([across.reference, up.reference])
        lower, upper = (bound[free] / references for bound in plane.domain.bounds)
        axes.imshow(
            as_image(plane, self.values.real),
            colour_map(signed=self.scale.signed),
            vmin=self.scale.low,
            vmax=self.scale.high,
            origin="lower",
            extent=(lower[0], upper[0], lower[1], upper[1]),
            aspect="auto",
            interpolation="bilinear",
            interpolation_stage="data",
        )
        axes.set_autoscale_on(False)
        if self.dots is not None:
            axes.plot(
                *(self.dots / references).T, "k.", ms=min(2, 50 / len(self.dots) ** 0.5), mew=0
            )
        if plane.time_shares is not None:
            _outline_time_shares(axes, plane, references)
        if plane.solids:
            rings = (Path(ring / references, closed=True) for ring in plane.solids)
            outline = Path.make_compound_path(*rings)
            axes.add_artist(PathPatch(outline, fc=BODY_GREY, ec="k", lw=0.4, zorder=2.2))
        axes.set_facecolor(BODY_GREY)
        for axis, quantity, number in zip(
            (axes.xaxis, axes.yaxis), (across, up), free, strict=True
        ):
            axis.set_label_text(drawable(quantity.label, "xyz"[number]))
            axis.set_major_locator(_Roomy())
        where = drawable(slice_name(plane, self.metadata), "")
        axes.set_title(", ".join(filter(None, [self.title, where])))
        if runs_downwards(self.metadata, free[1]):
            axes.invert_yaxis()


def panel_aspect(plane: Raster) -> float:
    lower, upper = plane.domain.bounds
    width, height = (upper - lower)[plane.free_axes]
    return float(np.clip(height / width, FLATTEST, TALLEST))


def runs_downwards(metadata: Metadata, axis: int) -> bool:
    """An image's rows are counted from its top."""
    return metadata.length_unit == "px" and axis == 1


def as_image(plane: Raster, values: np.ndarray) -> np.ndarray:
    return plane.filled(values).squeeze().T


def slice_name(plane: Raster, metadata: Metadata) -> str:
    """Such as "z = 3 mm". Empty in 2D."""
    axes, (lower, upper) = space_axes(metadata, plane.domain.dim), plane.domain.bounds
    return "".join(
        f"{axis.name} = {to_within(line[0] / axis.reference, extent / axis.reference / 20)} "
        f"{axis.unit}".rstrip()
        for axis, line, extent in zip(axes, plane.lines, upper - lower, strict=True)
        if len(line) == 1
    )


def _outline_time_shares(axes: Axes, plane: Raster, references: np.ndarray) -> None:
    """Lines around what is fluid for the `OUTLINES`' shares of the time."""
    assert plane.time_shares is not None
    x, y = (plane.lines[axis] / one for axis, one in zip(plane.free_axes, references, strict=True))
    levels, styles = zip(*OUTLINES.items(), strict=True)
    shares = as_image(plane, plane.time_shares)
    outlines = axes.contour(x, y, shares, levels, linestyles=styles, linewidths=0.6, colors="k")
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
