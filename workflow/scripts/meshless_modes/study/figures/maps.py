"""Values on a case's grid as pictures of its domain, or of the middle plane of a 3D one."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorizer import Colorizer
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator
from scipy import sparse

from meshless_modes.exports.plots.style import BODY_GREY, PAGE_WIDTH, colour_map, plain, with_unit
from meshless_modes.model.geometry.domains import Polygon
from meshless_modes.model.spaces import PointSpace
from meshless_modes.study.figures.block import NAME_WIDTH, Block
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.numbers import Numbers, coarsened
from meshless_modes.study.figures.page import Page, panel_width

MOST_PIXELS = 40_000
CONTOUR_LEVELS = 21
# Height over width. A flatter domain is stretched, as the paper stretches its airfoil.
FLATTEST, TALLEST = 0.28, 1.0
# The colours stop here, so that a few spurious vectors do not set the scale.
COLOUR_QUANTILE = 0.997


class Canvas:
    """The plane that is drawn, and the pixels on it."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        points = flow.grid.points
        self.middle = (points.min(axis=0) + points.max(axis=0))[2:] / 2
        if points.shape[1] > 2:
            # Move to the nearest point, so that a regular grid is cut along one of its planes.
            self.middle = points[self._depths(points).argmin(), 2:]
        self.shown = self.near_plane(points)
        self.points = self.project(points[self.shown])
        self.lower, self.upper = self.points.min(axis=0), self.points.max(axis=0)
        if points.shape[1] == 1:
            self.lower[1], self.upper[1] = -1, 1

    def near_plane(self, points: np.ndarray) -> np.ndarray:
        """A mask of the points, (n, dim), in a layer about one spacing thick. In 2D, of all."""
        depths = self._depths(points)
        count = len(points) ** min(1, 2 / points.shape[1])
        return depths <= np.sort(depths)[int(count / 2)] if self.middle.size else depths == 0

    def project(self, points: np.ndarray) -> np.ndarray:
        """The points in the plane of the map, (n, dim) -> (n, 2). A line is drawn as a strip."""
        return np.pad(points[:, :2], [(0, 0), (0, max(0, 2 - points.shape[1]))])

    def picture(self, values: np.ndarray) -> np.ndarray:
        """Values at the grid's points, (n_points,), as (rows, columns) of pixels."""
        return coarsened((self._to_pixels @ values[self.shown]).reshape(self._pixels.shape[:2]))

    def panel_size(self, width: float) -> tuple[float, float]:
        across, up = self.upper - self.lower
        aspect = up / across if self.flow.grid.dim > 1 else 0
        return width, width * float(np.clip(aspect, FLATTEST, TALLEST))

    @property
    def labels(self) -> tuple[str, str]:
        unit = self.flow.record.metadata.length_unit
        across, up = (with_unit(self._axis_name(axis), unit) for axis in (0, 1))
        return across, up if self.flow.grid.dim > 1 else ""

    @property
    def plane(self) -> str:
        """Where a 3D domain is cut, to follow a label."""
        return f" at {self._axis_name(2)} = {self.middle[0]:.3g}" if self.middle.size else ""

    def show(self, axes: Axes, picture: np.ndarray, colours: Colorizer) -> None:
        half = (self.upper - self.lower) / (np.array(picture.shape[::-1]) - 1) / 2
        (left, bottom), (right, top) = self.lower - half, self.upper + half
        axes.imshow(
            np.ma.array(picture, mask=self._outside),
            colorizer=colours,
            aspect="auto",
            interpolation="bilinear",
            interpolation_stage="data",
            origin="lower",
            extent=(left, right, bottom, top),
        )
        axes.set_facecolor(BODY_GREY)

    def frame(self, axes: Axes) -> None:
        """Set the limits, with the wall at the bottom, and draw the bodies."""
        for body in self._bodies:
            axes.fill(*body.vertices.T, facecolor=BODY_GREY, edgecolor="black", linewidth=0.4)
        axes.set(xlim=(self.lower[0], self.upper[0]), ylim=(self.lower[1], self.upper[1]))
        axes.yaxis.set_inverted(self.flow.record.metadata.settings["case"]["y_down"])
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(
                lambda value, _: f"{round(value, 12):g}".replace("-", "\u2212")
            )
        if self.flow.grid.dim == 1:
            axes.set_yticks([])

    def _axis_name(self, axis: int) -> str:
        names = self.flow.record.metadata.axes
        return _symbol(names[axis] if axis < len(names) else "xyz"[axis])

    def _depths(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points[:, 2:] - self.middle, axis=1)

    @cached_property
    def _pixels(self) -> np.ndarray:
        """The places of the pixels.

        (rows, columns, 2): a regular grid's own nodes, and else a few for each point.
        """
        counts = self.flow.record.metadata.settings["case"]["grid_shape"]
        if self.flow.grid.dim == 1:
            counts = [min(len(self.points), 1000), 2]
        elif not counts or counts[0] * counts[1] > MOST_PIXELS:
            total, (_, aspect) = min(3 * len(self.points), MOST_PIXELS), self.panel_size(1)
            counts = [round((total / aspect) ** 0.5), max(2, round((total * aspect) ** 0.5))]
        lines = map(np.linspace, self.lower, self.upper, counts)
        return np.stack(np.meshgrid(*lines), axis=-1)

    @cached_property
    def _to_pixels(self) -> sparse.csr_array:
        dim = min(2, self.flow.grid.dim)
        plane = PointSpace.weighted(self.points[:, :dim])
        return plane.values_at(self._pixels.reshape(-1, 2)[:, :dim])

    @cached_property
    def _bodies(self) -> list[Polygon]:
        obstacles = self.flow.grid.domain.obstacles if self.flow.grid.domain else ()
        return [body for body in obstacles if isinstance(body, Polygon)]

    @cached_property
    def _outside(self) -> np.ndarray | bool:
        """The pixels that are not fluid. Where outlines are drawn, they give a sharper edge."""
        domain, pixels = self.flow.grid.domain, self._pixels.reshape(-1, 2)
        if domain is None or self._bodies:
            return False
        points = np.hstack([pixels, np.tile(self.middle, (len(pixels), 1))])[:, : domain.dim]
        return ~domain.contains(points).reshape(self._pixels.shape[:2])


def contour_colours(reference: Iterable[np.ndarray], *, signed: bool) -> Colorizer:
    """One scale for several panels, from the values that should span it."""
    top = max((np.quantile(np.abs(some), COLOUR_QUANTILE) for some in reference), default=0) or 1
    levels = colour_map(signed=signed).resampled(CONTOUR_LEVELS)
    return Colorizer(levels, Normalize(-top if signed else 0, top))


def shape_numbers(flow: Flow, shapes: Numbers) -> Numbers:
    """Pictures of real modes, by group, in the component that is strongest in the gridded one."""
    canvas, reference = Canvas(flow), shapes[flow.group()]
    component = (flow.grid.metric.data @ reference**2).argmax()
    pictures = {
        f"{name}/shape": canvas.picture(mode[:, component]) for name, mode in shapes.items()
    }
    return pictures | {f"{flow.group()}/component": np.array(component)}


def shape_block(page: Page, flow: Flow, numbers: Numbers, label: str) -> Block:
    """What `shape_numbers` gave, below everything else on the page."""
    canvas = Canvas(flow)
    width = panel_width(len(flow.case.detailed_k), 1.7, 2.1, total=PAGE_WIDTH - NAME_WIDTH)
    block = Block.place(page, flow, canvas.panel_size(width), canvas.labels, (0, page.height))
    reference = numbers.get(f"{flow.group()}/shape")
    colours = contour_colours([] if reference is None else [reference], signed=True)
    for name, axes in block.panels.items():
        if f"{name}/shape" in numbers:
            canvas.show(axes, numbers[f"{name}/shape"], colours)
        canvas.frame(axes)
    if reference is not None:
        at, names = int(numbers[f"{flow.group()}/component"]), flow.record.metadata.components
        component = _symbol(names[at]) if at < len(names) else f"{at + 1}"
        block.colour_bar(colours, f"{label}, component {component}{canvas.plane}")
    return block


def _symbol(name: str) -> str:
    """A single letter in italics, and any other name as it is."""
    return f"${name}$" if len(name) == 1 and name.isascii() and name.isalpha() else plain(name)
