"""Figure 5: the power spectral density of K, which is the domain mean of the flow's."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.decompositions.towne.welch import correlation_psd
from meshless_modes.study.figures.curves import draw_spectra
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.support.hdf5 import StoredArray


def measure(flow: Flow) -> Numbers:
    numbers = {}
    for name, path in flow.fields("correlation.h5"):
        matrix = StoredArray.load(path, lazy=True).values
        frequency, psd = correlation_psd(matrix, flow.step, flow.case.welch_segment)
        numbers[f"{name}/psd"] = psd[1:].astype(np.float32)
    return numbers | {f"{flow.group()}/frequency": frequency[1:]}


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    return draw_spectra(flows, numbers, r"PSD of $\mathbf{K}$")
