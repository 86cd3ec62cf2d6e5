"""mPOD or Sieber's SPOD: the amplitudes, and the spectrum of the third temporal mode."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.study.figures.curves import curve_row, curves_of, method_legend
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.matching import pair_of, third
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page
from meshless_modes.study.figures.pod_spectrum import spectra

NAMES = {"mpod": "mPOD", "sieber": "Sieber"}


def measure(flow: Flow, variant: str) -> Numbers:
    """Modes of different bands change places, so each field shows the one most like the third.

    Sieber's filter makes pairs so nearly degenerate that round-off turns them. A pair's mean
    spectrum and its eigenvalues do not change as it turns, so those are drawn.
    """
    reference = Modes.load(flow.case.gridded / f"{variant}.h5", lazy=True)
    wanted = reference.temporal[:][:, _pair(reference, third(reference))]
    numbers, series = {}, {}
    for name, path in flow.fields(f"{variant}.h5"):
        modes = Modes.load(path, lazy=True)
        temporal = modes.temporal[:]
        closest = int(np.linalg.norm(wanted.T @ temporal, axis=0).argmax())
        numbers[f"{name}/amplitudes"] = _amplitudes(modes)
        series[name] = temporal[:, _pair(modes, closest)]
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


def _pair(modes: Modes, index: int) -> list[int]:
    """Modes of two bands cannot mix, however close their amplitudes are."""
    pair, bands = pair_of(_amplitudes(modes), index), modes.bands
    return [at for at in pair if bands is None or (bands[at] == bands[index]).all()]


def _amplitudes(modes: Modes) -> np.ndarray:
    return np.sqrt(modes.eigenvalues.clip(0)).astype(np.float32)
