"""The error of K as one regression setting at a time leaves its baseline."""

from collections.abc import Sequence
from math import inf

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from meshless_modes.exports.plots.style import colour_map
from meshless_modes.study.figures.curves import log_scale, value_range
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page, panel_width
from meshless_modes.study.figures.table import (
    at_settings,
    paper_rows,
    spelled,
    swept_rows,
    table_numbers,
)

LABELS = {
    "ridge": r"Ridge $\alpha$",
    "points_per_centre": "Particles per centre",
    "points_per_function": "Particles under a function",
}
BASELINE_GREY = "0.88"


def measure(flow: Flow) -> Numbers:
    return table_numbers(_shown_rows(flow), ["spectral"])


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page, tables = Page(), [_shown_rows(flow) for flow in flows]
    ks = sorted({k for rows in tables for k in rows["k"]})
    shades = colour_map(signed=False)
    colours = {k: shades(0.75 * at / max(1, len(ks) - 1)) for at, k in enumerate(ks)}
    for flow, rows in zip(flows, tables, strict=True):
        swept = [key for key in LABELS if rows[rows["method"] == "rbf"][key].nunique() > 1]
        row = page.row(len(swept), panel_width(len(swept), 1.6, 2.8), 1.6)
        for axes, key in zip(row, swept, strict=True):
            _plot_setting(axes, flow, rows, key, colours)
            log_scale(axes, *value_range([rows["spectral"].to_numpy()]))
            axes.set(title=flow.title, xlabel=LABELS[key])
            axes.tick_params(labelleft=axes is row[0])
        row[0].set_ylabel(r"Error of $\mathbf{K}$, spectral norm")
    page.legend(
        [
            *(Line2D([], [], color=colours[k], marker="o", label=f"RBF, $k$ = {k:g}") for k in ks),
            Line2D([], [], color="0.25", linestyle="--", label="Binning"),
            Line2D([], [], color=BASELINE_GREY, linewidth=6, label="Baseline setting"),
        ]
    )
    return page.finish()


def _shown_rows(flow: Flow) -> pd.DataFrame:
    """Binning and every RBF setting, at those k where there is more than the baseline."""
    baseline, others = paper_rows(flow.case), swept_rows(flow.case)
    return pd.concat([baseline[baseline["k"].isin(others["k"])], others])


def _plot_setting(
    axes: Axes, flow: Flow, rows: pd.DataFrame, key: str, colours: dict[float, tuple]
) -> None:
    fits = at_settings(rows[rows["method"] == "rbf"], flow.case.regression(), free=key)
    values = sorted(set(fits[key]), key=lambda value: inf if value == "auto" else float(value))
    numeric = len([value for value in values if value != "auto"])
    for k, some in fits.groupby("k"):
        means = some.groupby(key)["spectral"].mean()[values].to_numpy()
        axes.plot(means[:numeric], color=colours[k])
        axes.plot(means, "o", color=colours[k])
        binned = rows[(rows["method"] == "binning") & (rows["k"] == k)]["spectral"].mean()
        axes.axhline(binned, color=colours[k], linestyle="--")
    baseline = values.index(spelled(flow.case.regression()[key]))
    axes.axvline(baseline, color=BASELINE_GREY, linewidth=6, zorder=0)
    axes.set_xticks(range(len(values)), values)
    axes.set_xlim(-0.4, len(values) - 0.6)
