"""Figure 3: the error of K against the downsampling factor."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from meshless_modes.study.figures.curves import (
    METHODS,
    k_axis,
    log_scale,
    method_legend,
    value_range,
)
from meshless_modes.study.figures.flow import COMPARED, Flow
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import LEFT, Page, panel_width
from meshless_modes.study.figures.table import paper_rows, table_numbers

MARKERS = {"binning": "s", "rbf": "o"}
RING: dict[str, Any] = {"facecolors": "none", "edgecolors": "0.25", "linewidths": 0.6, "s": 110}


def measure(flow: Flow) -> Numbers:
    return table_numbers(paper_rows(flow.case), ["spectral"])


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    row = page.row(len(flows), panel_width(len(flows), 2.2, 2.9, LEFT), 2.0, LEFT)
    for axes, flow in zip(row, flows, strict=True):
        rows = paper_rows(flow.case)
        plot_errors(axes, rows, "spectral")
        detailed = rows[rows["k"].isin(flow.case.detailed_k)]
        means = detailed.groupby(["method", "k"])["spectral"].mean()
        rings = axes.scatter(means.index.get_level_values("k"), means, linestyles="--", **RING)
        low, high = value_range([rows["spectral"].to_numpy()])
        log_scale(axes, low / 1.1, high * 1.1)
        k_axis(axes, flow.case.k)
        axes.set(title=flow.title, ylabel=r"Error of $\mathbf{K}$, spectral norm")
    rings.set_label("Shown in detail")
    method_legend(page, COMPARED, rings, *spread_entry(rows))
    return page.finish()


def plot_errors(axes: Axes, rows: pd.DataFrame, column: str, **style: Any) -> None:
    """Plot each method's mean over the draws against k, and the band that they span."""
    for method in COMPARED:
        draws = rows[rows["method"] == method].groupby("k")[column]
        mean, colour = draws.mean(), METHODS[method]["color"]
        axes.fill_between(mean.index, draws.min(), draws.max(), color=colour, alpha=0.3, lw=0)
        axes.plot(mean.index, mean, marker=MARKERS[method], **METHODS[method], **style)


def spread_entry(rows: pd.DataFrame) -> list[Line2D]:
    """The legend's entry for the bands, if there are several draws."""
    count = rows["draw"].nunique()
    band = Line2D([], [], color="0.8", linewidth=6, label=f"Range of {count} draws")
    return [band] if count > 1 else []
