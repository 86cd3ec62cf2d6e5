"""The error of Towne's matrix M at each frequency, in the spectral norm."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.study.figures.curves import curve_row, curves_of, method_legend
from meshless_modes.study.figures.flow import COMPARED, Flow
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page


def measure(flow: Flow) -> Numbers:
    reference = SpectralModes.load(flow.case.gridded / "towne.h5", lazy=True)
    exact = reference.cross_spectra[1:]
    sizes = np.linalg.matrix_norm(exact, ord=2)
    numbers = {f"{flow.group()}/frequency": flow.scaled(reference.frequencies[1:])}
    for name, path in flow.fitted("towne.h5"):
        ours = SpectralModes.load(path, lazy=True).cross_spectra[1:]
        errors = np.linalg.matrix_norm(ours - exact, ord=2) / np.where(sizes > 0, sizes, np.nan)
        numbers[f"{name}/error"] = errors.astype(np.float32)
    return numbers


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    for flow in flows:
        frequency = numbers[f"{flow.group()}/frequency"]
        curves = curves_of(flow, numbers, "error")
        curve_row(page, flow, curves, r"Error of $\mathbf{M}$", frequency, decades=np.inf)
    method_legend(page, COMPARED)
    return page.finish()
