"""Figure 5: the power spectral density of K, which is the domain mean of the flow's."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.decompositions.welch import correlation_psd
from meshless_modes.figures.curves import curve_row, curves_of, method_legend
from meshless_modes.figures.flow import Flow
from meshless_modes.figures.numbers import Numbers
from meshless_modes.figures.page import Page
from meshless_modes.storage import StoredArray


def measure(flow: Flow) -> Numbers:
    numbers = {}
    for name, path in flow.fields("correlation.h5"):
        matrix = StoredArray.load(path, lazy=True).values
        frequency, psd = correlation_psd(matrix, flow.step, flow.case.welch_segment)
        numbers[f"{name}/psd"] = psd[1:].astype(np.float32)
    return numbers | {f"{flow.group()}/frequency": frequency[1:]}


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    for flow in flows:
        frequency = numbers[f"{flow.group()}/frequency"]
        curve_row(page, flow, curves_of(flow, numbers, "psd"), r"PSD of $\mathbf{K}$", frequency)
    method_legend(page)
    return page.finish()
