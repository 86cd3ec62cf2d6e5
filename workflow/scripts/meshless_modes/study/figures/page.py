"""A figure laid out in inches from its top left corner, which grows to hold what is put on it.

Fixed sizes keep maps at their aspect ratio, and cost a fraction of an automatic layout.
"""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from meshless_modes.exports.plots.style import PAGE_WIDTH, fixed_figure

# The room that ticks, labels and a title take around a panel.
LEFT, RIGHT, ABOVE, BELOW = 0.62, 0.14, 0.21, 0.38
GAP = 0.16
LEGEND_HEIGHT = 0.22


def panel_width(
    count: int, narrowest: float, widest: float, gap: float = GAP, total: float = PAGE_WIDTH
) -> float:
    """The width at which `count` panels side by side fill `total`, within limits."""
    return min(widest, max(narrowest, (total - LEFT - RIGHT - gap * (count - 1)) / count))


class Page:
    """A figure that grows with its panels. `width` and `height` cover those placed so far."""

    def __init__(self, dpi: float | None = None) -> None:
        self.figure = fixed_figure(dpi=dpi)
        self.width = self.height = 0.0
        self._boxes: dict[Axes, tuple[float, float, float, float]] = {}
        corner = ScaledTranslation(0, 1, self.figure.transFigure)  # type: ignore[arg-type]
        self._inches = self.figure.dpi_scale_trans + corner

    def panel(self, left: float, top: float, width: float, height: float) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._boxes[axes] = (left, top, width, height)
        self.width = max(self.width, left + width + RIGHT)
        self.height = max(self.height, top + height)
        return axes

    def row(
        self, count: int, width: float, height: float, gap: float = GAP, left: float = LEFT
    ) -> list[Axes]:
        """Panels side by side below everything else, with room for titles and axis labels."""
        top = self.height + ABOVE
        row = [self.panel(left + at * (width + gap), top, width, height) for at in range(count)]
        self.height += BELOW
        return row

    def text(self, left: float, top: float, text: str, **style: Any) -> None:
        label = self.figure.text(left, -top, text, transform=self._inches, **style)
        self._make_room(label)

    def legend(self, handles: Sequence[Artist]) -> None:
        """One line of entries, below everything else."""
        legend = self.figure.legend(
            handles=handles,
            ncols=len(handles),
            loc="upper left",
            bbox_to_anchor=(LEFT, -self.height),
            bbox_transform=self._inches,
            borderaxespad=0,
            columnspacing=1.4,
        )
        self._make_room(legend)
        self.height += LEGEND_HEIGHT

    def finish(self) -> Figure:
        for axes, (left, _, width, _) in self._boxes.items():
            overhang = (axes.title.get_window_extent().width / self.figure.dpi - width) / 2
            self.width = max(self.width, left + width + overhang + 0.03)
        self.figure.set_size_inches(round(self.width, 2), round(self.height, 2))
        for axes, (left, top, width, height) in self._boxes.items():
            bottom = 1 - (top + height) / self.height
            axes.set_position((left / self.width, bottom, width / self.width, height / self.height))
        return self.figure

    def _make_room(self, artist: Artist) -> None:
        self.width = max(self.width, artist.get_window_extent().x1 / self.figure.dpi + 0.05)
