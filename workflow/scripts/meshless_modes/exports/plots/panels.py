"""The panels that show one spatial structure."""

from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.image import AxesImage

from meshless_modes.exports.plots.maps import (
    draw_map,
    outline_time_shares,
    panel_aspect,
    slice_name,
)
from meshless_modes.exports.plots.raster import Raster
from meshless_modes.exports.plots.style import PAGE_WIDTH, plain
from meshless_modes.exports.text.names import component_names
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.spaces import Space

POINTS_IN_A_PANEL = 12_000
MOST_PANELS = 3
LETTERS_AN_INCH = 17
SMALL_SIZE, SMALL_LETTERS_AN_INCH = 8, 20
# The colour scale ends here, so that one spike does not bleach the rest.
COLOUR_QUANTILE = 0.998
# Inches around each panel, and beside the last. An automatic layout would triple the drawing time.
LEFT, BELOW, ABOVE, BAR = 0.55, 0.42, 0.45, 0.75


def fullest_phase(space: Space, coefficients: np.ndarray) -> complex:
    """The factor that makes a wave's real part largest. At another, one that stands is blank."""
    if np.isrealobj(coefficients):
        return 1
    square = np.sum(coefficients * (space.metric.matrix @ coefficients))
    return complex(np.exp(-0.5j * np.angle(square)))


@dataclass
class Panel:
    """One component of a structure on one plane. values: (n_points,), real or complex."""

    plane: Raster
    values: np.ndarray
    title: str


@dataclass
class Panels:
    """In 2D, each component. In 3D, the strongest component on each slice."""

    panels: list[Panel]
    metadata: Metadata

    @classmethod
    def of(
        cls, space: Space, coefficients: np.ndarray, views: Sequence[Raster], metadata: Metadata
    ) -> Self:
        coefficients, count = (
            coefficients * fullest_phase(space, coefficients),
            coefficients.shape[1],
        )
        shown = list(range(count)[:MOST_PANELS])
        if len(views) > 1:
            energies = (coefficients.conj() * (space.metric.matrix @ coefficients)).sum(axis=0)
            shown = [int(energies.real.argmax())]
        names, panels = component_names(metadata, count), []
        for view in views:
            values = space.evaluate(coefficients, view.points)
            where = slice_name(view, metadata)
            panels += [Panel(view, values[:, at], plain(names[at]) + where) for at in shown]
        return cls(panels, metadata)

    def __len__(self) -> int:
        return len(self.panels)

    @property
    def size(self) -> tuple[float, float]:
        """The width and height of the figure that they need, in inches."""
        width = PAGE_WIDTH if len(self) > 1 else PAGE_WIDTH / 2
        aspect = panel_aspect([panel.plane for panel in self.panels])
        return width, ((width - BAR) / len(self) - LEFT) * aspect + BELOW + ABOVE

    def draw(self, figure: FigureBase, title: str, unit: str = "") -> list[AxesImage]:
        """The real parts, side by side on one colour scale, in a figure of `size`."""
        values = np.concatenate([panel.values for panel in self.panels])
        limit = float(np.quantile(np.abs(values), COLOUR_QUANTILE)) or 1.0
        limits = (-limit, limit)
        if np.isrealobj(values) and 0 <= values.min() < values.max():
            limits = (values.min(), values.max())
        (width, height), images = self.size, []
        pitch = (width - BAR) / len(self)

        def add_axes(left: float, across: float) -> Axes:
            tall = height - BELOW - ABOVE
            return figure.add_axes((left / width, BELOW / height, across / width, tall / height))

        for at, panel in enumerate(self.panels):
            axes = add_axes(at * pitch + LEFT, pitch - LEFT)
            images.append(draw_map(axes, panel.plane, panel.values.real, limits, self.metadata))
            outline_time_shares(axes, panel.plane)
            axes.set_title(panel.title, loc="right", y=1)
        figure.colorbar(images[-1], cax=add_axes(width - BAR + 0.14, 0.08), label=plain(unit))
        # A long caption goes on more lines, in smaller letters.
        text = plain(title)
        size = None if len(title) <= LETTERS_AN_INCH * width else SMALL_SIZE
        if size:
            text = plain(_on_lines(title, int(SMALL_LETTERS_AN_INCH * width)))
        figure.suptitle(text, y=1 - 0.05 / height, size=size, linespacing=1)
        return images


def _on_lines(caption: str, letters: int) -> str:
    """Broken before what it says of trust, if that takes no more lines."""
    parted = "\n".join(fill(part, letters) for part in caption.split("; ", 1))
    return min(parted, fill(caption, letters), key=lambda text: text.count("\n"))
