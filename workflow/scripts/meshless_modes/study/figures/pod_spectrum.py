"""Figure 8: the power spectral density of the third temporal POD mode."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.towne.welch import Blocks
from meshless_modes.study.figures.curves import draw_spectra
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.matching import third
from meshless_modes.study.figures.numbers import Numbers

OVERLAP = 0.75


def measure(flow: Flow) -> Numbers:
    series = {}
    for name, path in flow.fields("pod.h5"):
        modes = Modes.load(path, lazy=True)
        series[name] = modes.temporal[:, [third(modes)]]
    return spectra(flow, series)


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    return draw_spectra(flows, numbers, r"PSD of $\psi_3$")


def spectra(flow: Flow, series: Numbers) -> Numbers:
    """The mean Welch PSD of each group's series, (n_t, n_series), at frequencies above zero."""
    blocks = Blocks.cut(len(flow.record), flow.step, flow.case.welch_segment, OVERLAP)
    numbers = {f"{flow.group()}/frequency": blocks.frequencies[1:]}
    for name, values in series.items():
        power = (np.abs(blocks.transform(values.astype(float))) ** 2).mean(axis=2).sum(axis=1)
        numbers[f"{name}/psd"] = (blocks.density_scale * power)[1:].astype(np.float32)
    return numbers
