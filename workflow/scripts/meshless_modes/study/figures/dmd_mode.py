"""Figure 11: the real part of the DMD mode that Figure 10 marks, with its frequency."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.maps import shape_block, shape_numbers
from meshless_modes.study.figures.matching import dmd_modes
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page


def measure(flow: Flow) -> Numbers:
    numbers, shapes = {}, {}
    for name, modes, match in dmd_modes(flow):
        if match is not None:
            shapes[name] = match.shape.real
            numbers[f"{name}/frequency"] = np.array(flow.scaled(modes.frequencies[match.index]))
            numbers[f"{name}/angle"] = np.array(match.angle)
    return numbers | shape_numbers(flow, shapes) if shapes else {}


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    for flow in flows:
        block = shape_block(page, flow, numbers, r"Re $\phi$")
        for name in block.panels:
            if (frequency := numbers.get(f"{name}/frequency")) is None:
                block.annotate(name, "no wave in the band")
            else:
                block.annotate(name, f"{flow.frequency_symbol} = {frequency:#.4g}")
    return page.finish()
