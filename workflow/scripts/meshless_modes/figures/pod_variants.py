"""mPOD or Sieber's SPOD: the amplitudes, and the spectrum of the third temporal mode."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.decompositions.modes import Modes
from meshless_modes.figures.curves import curve_row, curves_of, method_legend
from meshless_modes.figures.flow import Flow
from meshless_modes.figures.matching import third
from meshless_modes.figures.numbers import Numbers
from meshless_modes.figures.page import Page
from meshless_modes.figures.pod_spectrum import spectra

NAMES = {"mpod": "mPOD", "sieber": "Sieber"}


def measure(flow: Flow, variant: str) -> Numbers:
    """Modes of different bands change places, so each field shows the mode most like the third."""
    reference = Modes.load(flow.case.gridded / f"{variant}.h5", lazy=True)
    wanted = reference.temporal[:, third(reference)]
    numbers, series = {}, {}
    for name, path in flow.fields(f"{variant}.h5"):
        modes = Modes.load(path, lazy=True)
        temporal = modes.temporal[:]
        numbers[f"{name}/amplitudes"] = modes.amplitudes.astype(np.float32)
        series[name] = temporal[:, np.abs(wanted @ temporal).argmax()]
    return numbers | spectra(flow, series)


def draw(flows: Sequence[Flow], numbers: Numbers, variant: str) -> Figure:
    page = Page()
    for flow in flows:
        label = flow.value_label(rf"{NAMES[variant]} $\sigma_r$")
        curve_row(page, flow, curves_of(flow, numbers, "amplitudes"), label)
        label, frequency = rf"PSD of {NAMES[variant]} $\psi_3$", f"{flow.group()}/frequency"
        curve_row(page, flow, curves_of(flow, numbers, "psd"), label, numbers[frequency])
    method_legend(page)
    return page.finish()
