"""Figure 6: the POD amplitudes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.study.figures.curves import curve_row, curves_of, method_legend
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page


def measure(flow: Flow) -> Numbers:
    return {
        f"{name}/amplitudes": Modes.load(path, lazy=True).amplitudes.astype(np.float32)
        for name, path in flow.fields("pod.h5")
    }


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    for flow in flows:
        curves = curves_of(flow, numbers, "amplitudes")
        curve_row(page, flow, curves, flow.value_label(r"$\sigma_r$"))
    method_legend(page)
    return page.finish()
