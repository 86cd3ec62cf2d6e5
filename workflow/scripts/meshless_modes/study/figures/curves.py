"""Rows of line plots: a panel for each detailed k, and in it a curve for each method."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from meshless_modes.exports.plots.style import BLUE, GREEN, ORANGE
from meshless_modes.study.figures.flow import COMPARED, Flow
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page, panel_width

METHODS: dict[str, dict[str, Any]] = {
    "gridded": {"label": "Gridded", "color": "black", "linewidth": 1.3},
    "binning": {"label": "Binning", "color": ORANGE},
    "rbf": {"label": "RBF", "color": BLUE},
    "pooled": {"label": "Pooled RBF", "color": GREEN},
    "kriging": {"label": "Kriging", "color": "#cc79a7"},
}
DRAWN = ("gridded", *COMPARED)
ROW_HEIGHT = 1.3
# Further below its peak than this, a spectrum in float32 is round-off.
DECADES = 7
# A spectrum that ends below this Strouhal number spans too little for a logarithmic axis.
LINEAR_STROUHAL = 2


def method_legend(page: Page, methods: Iterable[str] = DRAWN, *others: Artist) -> None:
    page.legend([*(Line2D([], [], **METHODS[method]) for method in methods), *others])


def log_scale(axes: Axes, low: float, high: float) -> None:
    """A logarithmic y axis that holds `low` and `high`, with ticks that suit its span."""
    margin = max((high / low) ** 0.04, 1.05)
    axes.set(ylim=(low / margin, high * margin), yscale="log")
    axes.yaxis.set_minor_locator(NullLocator())
    if high / low < 3:
        axes.yaxis.set_major_locator(MaxNLocator(4))
    else:
        steps = (1, 2, 5) if high / low < 100 else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps, numticks=6))
    if high / low < 100:
        axes.yaxis.set_major_formatter("{x:.3g}")
    axes.grid(color="0.9", linewidth=0.4)


def value_range(values: Iterable[np.ndarray], decades: float = np.inf) -> tuple[float, float]:
    """The lowest and highest positive value, at most `decades` apart."""
    joined = np.concatenate([np.ravel(some) for some in values])
    positive = joined[joined > 0]
    if positive.size == 0:
        return 0.1, 1
    return max(positive.min(), positive.max() / 10**decades), positive.max()


def curve_row(
    page: Page,
    flow: Flow,
    curves: Numbers,
    label: str,
    frequency: np.ndarray | None = None,
    decades: float = DECADES,
) -> None:
    """Draw a row of panels.

    `curves`, by group, against `frequency` or else the mode number, on one logarithmic scale.
    """
    ks = flow.case.detailed_k
    row = page.row(len(ks), panel_width(len(ks), 1.6, 2.8), ROW_HEIGHT)
    for axes, k in zip(row, ks, strict=True):
        for method in DRAWN:
            values = curves.get(flow.group(method, None if method == "gridded" else k))
            if values is not None:
                along = np.arange(1, len(values) + 1) if frequency is None else frequency
                axes.plot(along, values, **METHODS[method])
        log_scale(axes, *value_range(curves.values(), decades))
        axes.set_title(f"{flow.title}, $k$ = {k:g}")
        axes.tick_params(labelleft=axes is row[0])
        if frequency is None:
            _mode_axis(axes, max(map(len, curves.values())))
        else:
            _frequency_axis(axes, flow, frequency)
    row[0].set_ylabel(label)


def draw_spectra(flows: Sequence[Flow], numbers: Numbers, label: str) -> Figure:
    """A row for each flow, with every field's `psd` against frequency."""
    page = Page()
    for flow in flows:
        frequency = numbers[f"{flow.group()}/frequency"]
        curve_row(page, flow, curves_of(flow, numbers, "psd"), label, frequency)
    method_legend(page)
    return page.finish()


def curves_of(flow: Flow, numbers: Numbers, quantity: str) -> Numbers:
    """One quantity of each of the flow's fields, by group."""
    start, end = f"{flow.case.name}/", f"/{quantity}"
    return {
        name.removesuffix(end): values
        for name, values in numbers.items()
        if name.startswith(start) and name.endswith(end)
    }


def k_axis(axes: Axes, ks: Sequence[float]) -> None:
    """Ticks at the downsampling factors, less those whose labels would touch."""
    axes.set(xscale="log", xlabel="Downsampling factor $k$", xlim=(ks[0] / 1.3, ks[-1] * 1.3))
    ticks = [ks[0]]
    for k in ks[1:]:
        if k / ticks[-1] > (1.7 * ks[-1] / ks[0]) ** 0.1:
            ticks.append(k)
    axes.set_xticks(ticks, [f"{k:.3g}" for k in ticks])
    axes.xaxis.set_minor_locator(NullLocator())


def _mode_axis(axes: Axes, count: int) -> None:
    axes.set(xscale="log", xlabel="Mode $r$", xlim=(1, max(count, 2)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")


def _frequency_axis(axes: Axes, flow: Flow, frequency: np.ndarray) -> None:
    axes.set_xlabel(flow.frequency_label)
    few = frequency[-1] < 20 * frequency[0]
    if few or (flow.strouhal_factor and frequency[-1] < LINEAR_STROUHAL):
        axes.set_xlim(0, frequency[-1])
        axes.xaxis.set_major_locator(MaxNLocator(7 if frequency[-1] < 1 else 5, steps=[1, 2, 5]))
    else:
        axes.set(xscale="log", xlim=frequency[[0, -1]])
        axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")
