"""The pooled regression and kriging beside the paper's two methods, under each way of sampling."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from meshless_modes.study.figures.curves import METHODS
from meshless_modes.study.figures.flow import COMPARED, Flow
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page
from meshless_modes.study.figures.table import at_settings, case_rows, table_numbers
from meshless_modes.study.planning.plan import EXTRA_METHODS

SHOWN = (*COMPARED, *EXTRA_METHODS)
ERRORS = {
    "field_error": "Error of the field",
    "frobenius": r"Error of $\mathbf{K}$, Frobenius norm",
    "spectral": r"Error of $\mathbf{K}$, spectral norm",
}
GROUP_HEIGHT = 0.62
GROUP_FILL = 0.84


def measure(flow: Flow) -> Numbers:
    return table_numbers(_compared_rows(flow), list(ERRORS))


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page, drawn = Page(), set()
    for flow in flows:
        rows = _compared_rows(flow)
        drawn |= set(rows["method"])
        rows = rows.assign(advected=rows["sampling"] == "advected")
        means = rows.pivot_table(list(ERRORS), ["k", "advected", "noise"], "method")
        row = page.row(len(ERRORS), 1.95, GROUP_HEIGHT * len(means) + 0.1, left=0.85)
        places = np.arange(len(means))
        for axes, (error, label) in zip(row, ERRORS.items(), strict=True):
            methods = [method for method in SHOWN if method in means[error]]
            height = GROUP_FILL / len(methods)
            for at, method in enumerate(methods):
                centres = places + (at - (len(methods) - 1) / 2) * height
                bars = axes.barh(
                    centres, means[error][method], height, color=_look(method)["color"]
                )
                axes.bar_label(bars, fmt="{:#.3g}", padding=2, size=7)
            axes.set(title=flow.title, xlabel=label, ylim=(len(means) - 0.45, -0.55))
            axes.set_xlim(0, 1.25 * means[error].max(axis=None))
            axes.locator_params("x", nbins=5, steps=[1, 2, 5])
            axes.xaxis.set_major_formatter("{x:g}")
            axes.set_yticks(places, [_condition(*entry) for entry in means.index])
            axes.tick_params(labelleft=axes is row[0])
    page.legend([Patch(**_look(method)) for method in SHOWN if method in drawn])
    return page.finish()


def _look(method: str) -> dict[str, Any]:
    look = METHODS.get(method, {"label": method.capitalize(), "color": "grey"})
    return {"label": look["label"], "color": look["color"]}


def _compared_rows(flow: Flow) -> pd.DataFrame:
    rows = at_settings(case_rows(flow.case), flow.case.regression())
    return rows[rows["k"].isin(flow.case.extra_k)]


def _condition(k: float, advected: bool, noise: float) -> str:
    lines = [f"$k$ = {k:g}"]
    if advected:
        lines.append("advected")
    if noise:
        lines.append(f"{100 * noise:g}% noise")
    return "\n".join(lines)
