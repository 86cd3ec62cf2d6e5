"""The paper's block of panels: the reference at the top left, then a row for each method and a
column for each k."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from matplotlib.axes import Axes
from matplotlib.colorizer import Colorizer, ColorizingArtist
from matplotlib.ticker import MaxNLocator

from meshless_modes.exports.plots.style import PAGE_WIDTH
from meshless_modes.study.figures.curves import DRAWN, METHODS
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.page import ABOVE, BELOW, GAP, LEFT, Page, panel_width

# The method's name stands to the left of the axis label.
NAME_WIDTH = 0.06
BAR_WIDTH, BAR_HEIGHT = 1.6, 0.08


@dataclass
class Block:
    """One case's panels.

    `panels` are keyed by group. The rest of the top row starts at (`left`, `top`).
    """

    page: Page
    panels: dict[str, Axes]
    left: float
    top: float

    @classmethod
    def place(
        cls,
        page: Page,
        flow: Flow,
        size: tuple[float, float],
        labels: tuple[str, str],
        corner: tuple[float, float],
    ) -> Self:
        """Panels of `size`, with axis `labels`, from the top left `corner` of the block."""
        (width, height), panels = size, {}
        left, top = corner[0] + NAME_WIDTH + LEFT, corner[1] + ABOVE
        for row, method in enumerate(DRAWN):
            name, row_top = METHODS[method]["label"], top + row * (height + ABOVE + 0.02)
            for column, k in enumerate(flow.case.detailed_k if row else [None]):
                axes = page.panel(left + column * (width + GAP), row_top, width, height)
                axes.set_title("" if k is None else f"$k$ = {k:g}")
                axes.tick_params(labelleft=column == 0, labelbottom=method == DRAWN[-1])
                axes.set_xlabel(labels[0] if method == DRAWN[-1] else "")
                axes.set_ylabel(f"{name}\n{labels[1]}" if column == 0 else "", linespacing=1.3)
                mark_synthetic(axes, flow)
                panels[flow.group(method, k)] = axes
        page.height = max(page.height, row_top + height + BELOW)
        block = cls(page, panels, left + width + GAP + 0.1, top)
        page.text(block.left, top - 0.04, flow.title, weight="bold", size=9.5)
        return block

    def colour_bar(self, colours: Colorizer, label: str) -> None:
        self.page.text(self.left, self.top + 0.14, label)
        axes = self.page.panel(self.left, self.top + 0.22, BAR_WIDTH, BAR_HEIGHT)
        self.page.figure.colorbar(
            ColorizingArtist(colours),
            axes,
            orientation="horizontal",
            ticks=MaxNLocator(4),
            format="{x:.3g}",
        )

    def annotate(self, group: str, note: str) -> None:
        """Add to a panel's title."""
        axes = self.panels[group]
        axes.set_title(",  ".join(filter(None, [axes.get_title(), note])))


def square_blocks(
    page: Page, flows: Sequence[Flow], labels: tuple[str, str]
) -> Iterator[tuple[Flow, Block]]:
    """A block of square panels for each flow, two side by side."""
    room = PAGE_WIDTH / min(2, len(flows)) - NAME_WIDTH
    left = top = 0.0
    for at, flow in enumerate(flows):
        count = len(flow.case.detailed_k)
        side = panel_width(count, 0.8, 1.3, total=room)
        if at % 2 == 0:
            left, top = 0, page.height
        yield flow, Block.place(page, flow, (side, side), labels, (left, top))
        left = page.width


def mark_synthetic(axes: Axes, flow: Flow) -> None:
    if flow.synthetic:
        plate = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.6}
        axes.annotate(
            "synthetic",
            (0, 1),
            (1.5, -1.5),
            "axes fraction",
            "offset points",
            va="top",
            size=6,
            bbox=plate,
        )
