"""A figure as groups of panels, laid out for any width and written in the chosen formats.

The layout is by hand, as an automatic one would triple the drawing time.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import groupby
from math import ceil
from pathlib import Path
from textwrap import wrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from meshless_modes.exports.plots.fonts import typeset
from meshless_modes.exports.plots.style import (
    PAGE_WIDTH,
    RED,
    fixed_figure,
    plain,
    save_figure,
    save_pages,
    styled,
)
from meshless_modes.exports.text.names import labelled
from meshless_modes.model.metadata import Metadata
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName

VECTOR_FORMATS = ("pdf", "svg")
MILLIMETRES_AN_INCH = 25.4
WIDTH_LIMITS = (70, 300)  # mm
# Inches: the margins of a panel's axes, the room for a colour bar, and a line of text.
LEFT, RIGHT, BELOW, ABOVE, BAR, LINE = 0.55, 0.1, 0.4, 0.22, 0.62, 0.15
LETTERS_AN_INCH = 18

_output: ContextVar[tuple[Sequence[str], float]] = ContextVar("output", default=((), PAGE_WIDTH))


@contextmanager
def figure_output(formats: Sequence[str] = (), width: float | None = None) -> Iterator[None]:
    """Inside this, each PNG gets a copy in each of `formats`, and all are `width` mm wide."""
    if unknown := [name for name in formats if name not in VECTOR_FORMATS]:
        raise InputError(f"figures can be {' or '.join(VECTOR_FORMATS)}, not {unknown[0]!r}")
    if width is not None and not WIDTH_LIMITS[0] <= width <= WIDTH_LIMITS[1]:
        raise InputError(
            "a figure's width must be {} to {} mm, not {:g}".format(*WIDTH_LIMITS, width)
        )
    token = _output.set((formats, PAGE_WIDTH if width is None else width / MILLIMETRES_AN_INCH))
    try:
        yield
    finally:
        _output.reset(token)


@dataclass(eq=False)
class ColourScale:
    """Panels that hold the same one share a bar. `label` may hold mathtext."""

    low: float
    high: float
    label: str = ""

    @property
    def signed(self) -> bool:
        return self.low == -self.high


class Panel(ABC):
    """One pair of axes: a map or a chart."""

    scale: ColourScale | None
    narrowest: float  # inches

    @property
    def breadth(self) -> float:
        """Its share of a row, against that of the others."""
        return 1

    @abstractmethod
    def size(self, room: float) -> tuple[float, float]:
        """The width and height of its axes, where they may be `room` wide. All in inches."""

    @abstractmethod
    def draw(self, axes: Axes) -> None: ...


@dataclass
class Group:
    """Panels of one kind under a caption, side by side as far as they fit."""

    panels: Sequence[Panel]
    caption: str = ""


# Inches from the figure's top left corner: left, top, width and height.
Box = tuple[float, float, float, float]


@dataclass
class Layout:
    """Where each line of text, each panel and each colour bar goes.

    texts: the middle of each line's top, the line, and its style.
    bars: the box of each, the index of a panel that has its scale, and its label.
    parts: for each group its caption, and for each of its panels the boxes that hold it with its
        labels and its bar. A PNG carries these, so that the page can lay it out for a phone.
    """

    width: float
    height: float = 0.05
    texts: list[tuple[float, float, str, dict[str, Any]]] = field(default_factory=list)
    panels: list[tuple[Box, Panel]] = field(default_factory=list)
    bars: list[tuple[Box, int, str]] = field(default_factory=list)
    parts: list[tuple[str, list[list[Box]]]] = field(default_factory=list)

    def add_text(self, text: str, **style: Any) -> None:
        self.height = self._place_text(text, 0, self.height, self.width, style)

    def add_groups(self, groups: Sequence[Group]) -> None:
        """One below the other, but those of a single map in pairs."""
        for is_lone, same in groupby(groups, _is_lone_map):
            run = list(same)
            columns = 2 if is_lone and len(run) > 1 and self.width >= 0.8 * PAGE_WIDTH else 1
            width = self.width / columns
            for first in range(0, len(run), columns):
                row = list(enumerate(run[first : first + columns]))
                top = max(
                    self._place_text(group.caption, at * width, self.height, width, {})
                    for at, group in row
                )
                self.height = max(self._place(group, at * width, top, width) for at, group in row)

    def figure(self, dpi: float | None = None) -> Figure:
        """Call it inside `styled`. Its first axes are the panels', in their order."""
        figure = fixed_figure((self.width, self.height), dpi)

        def add_axes(left: float, top: float, width: float, height: float) -> Axes:
            corner = left / self.width, 1 - (top + height) / self.height
            return figure.add_axes((*corner, width / self.width, height / self.height))

        for x, y, line, style in self.texts:
            place = x / self.width, 1 - y / self.height
            figure.text(*place, plain(line), style, ha="center", va="top")
        for box, panel in self.panels:
            panel.draw(add_axes(*box))
        for box, at, label in self.bars:
            bar = figure.colorbar(figure.axes[at].images[0], cax=add_axes(*box), label=label)
            bar.formatter.set_powerlimits((-3, 4))  # type: ignore[attr-defined]
            bar.ax.yaxis.set_offset_position("left")
        typeset(figure)
        return figure

    def _place_text(
        self, text: str, left: float, top: float, width: float, style: dict[str, Any]
    ) -> float:
        for line in _lines(text, int(LETTERS_AN_INCH * width * (0.88 if style else 1))):
            self.texts.append((left + width / 2, top, line, style))
            top += LINE
        return top

    def _place(self, group: Group, left: float, top: float, width: float) -> float:
        """Returns the depth at which it ends."""
        panels, first = group.panels, group.panels[0]
        one_scale = all(panel.scale is first.scale for panel in panels)
        bar = BAR if first.scale else 0
        shared_bar, own_bar = (bar, 0.0) if one_scale else (0.0, bar)
        margins = LEFT + RIGHT + own_bar
        fitting = max(1, int((width - shared_bar) / (first.narrowest + margins)))
        columns = ceil(len(panels) / ceil(len(panels) / fitting))
        room, cuts = width - shared_bar - columns * margins, []
        # Slices side by side have one scale of length.
        breadths = [panel.breadth if columns == len(panels) else 1 for panel in panels]
        unit = room / sum(breadths[:columns])
        sizes = [panel.size(unit * share) for panel, share in zip(panels, breadths, strict=True)]
        edge = left + (room - sum(across for across, _ in sizes[:columns])) / 2
        for start in range(0, len(panels), columns):
            row = list(zip(panels, sizes, strict=True))[start : start + columns]
            highest = max(tall for _, (_, tall) in row)
            x, depth = edge, ABOVE + highest + BELOW
            end = edge + sum(margins + across for _, (across, _) in row)
            for panel, (across, tall) in row:
                self.panels.append(((x + LEFT, top + ABOVE + highest - tall, across, tall), panel))
                cuts.append([(x, top, LEFT + across + RIGHT, depth)])
                x += margins + across
                if panel.scale:
                    bar_x = end if one_scale else x - BAR
                    cuts[-1].append((bar_x, top, BAR, depth))
                    if not one_scale or panel is row[-1][0]:
                        box = (bar_x + 0.01, top + ABOVE, 0.07, highest)
                        self.bars.append((box, len(self.panels) - 1, panel.scale.label))
            top += depth
        self.parts.append((group.caption, cuts))
        return top + 0.03


def write_figure(
    path: PathName,
    title: str,
    metadata: Metadata,
    *groups: Group,
    note: str = "",
    doubt: str = "",
) -> None:
    """Write a PNG, and the copies that `figure_output` asks for. `doubt` stands out in red.

    After the whole figure, a PDF has each group on a page of its own, which fits a journal's.
    """
    formats, width = _output.get()

    def laid_out(*shown: Group) -> Layout:
        layout = Layout(width)
        layout.add_text(labelled(title, metadata), size=9.5)
        layout.add_text(note)
        layout.add_text(doubt, color=RED, weight="bold")
        layout.height += 0.04
        layout.add_groups(shown)
        return layout

    with styled():
        figure = (whole := laid_out(*groups)).figure()
        save_figure(figure, path, comment=json.dumps(whole.parts))
        if "svg" in formats:
            save_figure(figure, Path(path).with_suffix(".svg"))
        if "pdf" in formats:
            parts = [laid_out(group).figure() for group in groups] if len(groups) > 1 else []
            save_pages([figure, *parts], Path(path).with_suffix(".pdf"))


def _is_lone_map(group: Group) -> bool:
    return len(group.panels) == 1 and group.panels[0].scale is not None


def _lines(text: str, letters: int) -> list[str]:
    """A caption is broken before what it says of trust, if that takes no more lines."""
    parted = [line for part in text.split("; ", 1) for line in wrap(part, letters)]
    return min(parted, wrap(text, letters), key=len)
