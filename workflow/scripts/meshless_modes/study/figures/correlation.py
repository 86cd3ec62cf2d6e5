"""Figure 4: the first steps of the correlation matrix K."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from meshless_modes.study.figures.block import square_blocks
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.maps import contour_colours
from meshless_modes.study.figures.numbers import Numbers, coarsened
from meshless_modes.study.figures.page import Page
from meshless_modes.support.hdf5 import StoredArray

STEPS = 200
# Enough for the narrowest panel to give each step a pixel.
DPI = 250


def measure(flow: Flow) -> Numbers:
    """K is symmetric, so only its lower triangle is kept."""
    return {
        f"{name}/correlation": coarsened(
            np.tril(StoredArray.load(path, lazy=True).values[:STEPS, :STEPS])
        )
        for name, path in flow.fields("correlation.h5")
    }


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page(DPI)
    for flow, block in square_blocks(page, flows, ("Step", "Step")):
        lowers = {name: numbers[f"{name}/correlation"] for name in block.panels}
        matrices = {name: lower + np.tril(lower, -1).T for name, lower in lowers.items()}
        colours = contour_colours([matrices[flow.group()]], signed=True)
        for name, axes in block.panels.items():
            steps = len(matrices[name])
            extent = (0, steps, steps, 0)
            axes.imshow(matrices[name], colorizer=colours, interpolation="none", extent=extent)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator(2, integer=True))
        block.colour_bar(colours, flow.value_label(r"$\mathbf{K}$", squared=True))
    return page.finish()
