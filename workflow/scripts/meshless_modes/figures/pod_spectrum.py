"""Figure 8: the power spectral density of the third temporal POD mode."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.decompositions.modes import Modes
from meshless_modes.decompositions.welch import Blocks
from meshless_modes.figures.curves import curve_row, curves_of, method_legend
from meshless_modes.figures.flow import Flow
from meshless_modes.figures.matching import third
from meshless_modes.figures.numbers import Numbers
from meshless_modes.figures.page import Page

OVERLAP = 0.75


def measure(flow: Flow) -> Numbers:
    series = {}
    for name, path in flow.fields("pod.h5"):
        modes = Modes.load(path, lazy=True)
        series[name] = modes.temporal[:, [third(modes)]]
    return spectra(flow, series)


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    for flow in flows:
        frequency = numbers[f"{flow.group()}/frequency"]
        curve_row(page, flow, curves_of(flow, numbers, "psd"), r"PSD of $\psi_3$", frequency)
    method_legend(page)
    return page.finish()


def spectra(flow: Flow, series: Numbers) -> Numbers:
    """The mean Welch PSD of each group's series, (n_t, n_series), at frequencies above zero."""
    blocks = Blocks.cut(len(flow.record), flow.step, flow.case.welch_segment, OVERLAP)
    numbers = {f"{flow.group()}/frequency": blocks.frequencies[1:]}
    for name, values in series.items():
        power = (np.abs(blocks.transform(values.astype(float))) ** 2).mean(axis=2).sum(axis=1)
        numbers[f"{name}/psd"] = (blocks.density_scale * power)[1:].astype(np.float32)
    return numbers
