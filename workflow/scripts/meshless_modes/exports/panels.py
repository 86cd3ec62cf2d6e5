"""The panels that show one spatial structure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from meshless_modes.exports.lattice import Lattice
from meshless_modes.exports.maps import draw_map, slice_name
from meshless_modes.exports.names import component_names
from meshless_modes.figures.style import plain
from meshless_modes.metadata import Metadata
from meshless_modes.spaces import Space

POINTS_IN_A_PANEL = 12_000
MOST_PANELS = 3
# The colour scale ends here, so that one spike does not bleach the rest.
COLOUR_QUANTILE = 0.998


@dataclass
class Panel:
    """One component of a structure on one plane. values: (n_points,), real or complex."""

    plane: Lattice
    values: np.ndarray
    title: str


@dataclass
class Panels:
    """In 2D, each component. In 3D, the strongest component on each slice."""

    panels: list[Panel]
    metadata: Metadata

    @classmethod
    def of(
        cls, space: Space, coefficients: np.ndarray, views: Sequence[Lattice], metadata: Metadata
    ) -> Self:
        count = coefficients.shape[1]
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

    def draw(self, row: Sequence[Axes], label: str = "") -> list[AxesImage]:
        """The real parts, side by side on one colour scale."""
        values = np.concatenate([panel.values for panel in self.panels])
        limit = float(np.quantile(np.abs(values), COLOUR_QUANTILE)) or 1.0
        limits = (-limit, limit)
        if np.isrealobj(values) and 0 <= values.min() < values.max():
            limits = (values.min(), values.max())
        images = []
        for axes, panel in zip(row, self.panels, strict=True):
            images.append(draw_map(axes, panel.plane, panel.values.real, limits, self.metadata))
            axes.set_title(panel.title, loc="right")
        bar = row[-1].inset_axes((1.03, 0, 0.035, 1))
        row[-1].figure.colorbar(images[-1], cax=bar, label=plain(label))
        return images
