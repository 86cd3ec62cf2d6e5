"""The error of K in both norms, against the paper's reference and one with trapezoid weights."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from meshless_modes.study.figures.correlation_error import plot_errors, spread_entry
from meshless_modes.study.figures.curves import k_axis, log_scale, method_legend, value_range
from meshless_modes.study.figures.flow import COMPARED, Flow
from meshless_modes.study.figures.numbers import Numbers
from meshless_modes.study.figures.page import Page, panel_width
from meshless_modes.study.figures.table import paper_rows, table_numbers

NORMS = {"spectral": "spectral norm", "frobenius": "Frobenius norm"}
COLUMNS = [*NORMS, *(f"{norm}_trapezoid" for norm in NORMS)]


def measure(flow: Flow) -> Numbers:
    return table_numbers(paper_rows(flow.case), COLUMNS)


def draw(flows: Sequence[Flow], numbers: Numbers) -> Figure:
    page = Page()
    for flow in flows:
        rows = paper_rows(flow.case)
        row = page.row(len(NORMS), panel_width(len(NORMS), 2, 3.2), 1.7)
        for axes, (norm, name) in zip(row, NORMS.items(), strict=True):
            plot_errors(axes, rows, norm)
            if rows[f"{norm}_trapezoid"].notna().any():
                plot_errors(axes, rows, f"{norm}_trapezoid", linestyle="--", markerfacecolor="w")
            else:
                note = "Irregular grid: no trapezoid rule"
                axes.text(0.98, 0.04, note, ha="right", size=7.5, transform=axes.transAxes)
            log_scale(axes, *value_range([rows[COLUMNS].to_numpy()]))
            k_axis(axes, flow.case.k)
            axes.set_title(f"{flow.title}, {name}")
            axes.tick_params(labelleft=axes is row[0])
        row[0].set_ylabel(r"Error of $\mathbf{K}$")
    references = [
        Line2D([], [], color="0.25", label="The grid's own weights"),
        Line2D([], [], color="0.25", linestyle="--", label="Trapezoid weights"),
    ]
    method_legend(page, COMPARED, *references, *spread_entry(rows))
    return page.finish()
