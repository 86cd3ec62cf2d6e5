"""Figure 10: the DMD eigenvalues with the unit circle, and the one that Figure 11 draws."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from meshless_modes.exports.plots.style import RED
from meshless_modes.study.figures.block import square_blocks
from meshless_modes.study.figures.curves import METHODS
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.matching import dmd_modes
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page

REACH = 1.4
# More dots than this go into a PDF as pixels.
MOST_VECTOR_DOTS = 500


def measure(flow: Flow) -> Numbers:
    numbers = {}
    for name, modes, match in dmd_modes(flow):
        numbers[f"{name}/eigenvalues"] = modes.eigenvalues.astype(np.complex64)
        if match is not None:
            numbers[f"{name}/chosen"] = np.array(modes.eigenvalues[match.index])
    return numbers


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    for _, block in square_blocks(page, flows, (r"Re $\lambda$", r"Im $\lambda$")):
        for name, axes in block.panels.items():
            values = numbers[f"{name}/eigenvalues"]
            many = len(values) > MOST_VECTOR_DOTS
            axes.add_patch(Circle((0, 0), 1, fill=False, color="0.6", linewidth=0.5))
            dots = {"color": METHODS[name.split("/")[1]]["color"], "rasterized": many}
            axes.plot(values.real, values.imag, "o", ms=0.8 if many else 1.6, mew=0, **dots)
            if (chosen := numbers.get(f"{name}/chosen")) is not None:
                axes.plot(chosen.real, chosen.imag, "o", color=RED, ms=4, mew=0)
            limits, ticks = (-REACH, REACH), [-1, 0, 1]
            axes.set(xlim=limits, ylim=limits, xticks=ticks, yticks=ticks)
    return page.finish()
