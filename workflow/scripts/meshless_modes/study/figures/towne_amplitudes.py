"""Figure 7: the first two amplitudes of Towne's SPOD at each frequency."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.study.figures.curves import curve_row, curves_of, method_legend
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page

MODES = 2


def measure(flow: Flow) -> Numbers:
    """The squares are densities per unit of the frequency that is drawn."""
    numbers = {}
    for name, path in flow.fields("towne.h5"):
        modes = SpectralModes.load(path, lazy=True)
        amplitudes = modes.amplitudes[1:, :MODES] / np.sqrt(flow.strouhal_factor or 1)
        padding = [(0, 0), (0, MODES - amplitudes.shape[1])]
        numbers[f"{name}/amplitudes"] = np.pad(amplitudes, padding).astype(np.float32)
    return numbers | {f"{flow.group()}/frequency": flow.scaled(modes.frequencies[1:])}


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    for flow in flows:
        amplitudes = curves_of(flow, numbers, "amplitudes")
        frequency = numbers[f"{flow.group()}/frequency"]
        for mode in range(MODES):
            curves = {name: values[:, mode] for name, values in amplitudes.items()}
            curve_row(page, flow, curves, rf"Amplitude $\sigma_{mode + 1}$", frequency)
    method_legend(page)
    return page.finish()
