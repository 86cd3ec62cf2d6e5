"""The two charts that sum up a result: its energies, its eigenvalues or its spectrum."""

from collections.abc import Sequence
from textwrap import wrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import LogFormatter, MaxNLocator

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.timing.sampling_clock import (
    LONGEST_FILL,
    step_of,
    steps_within_runs,
)
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.exports.plots.style import BLUE, BODY_GREY, GREEN, ORANGE, RED, plain, with_unit
from meshless_modes.exports.text.highlights import Highlight, Result
from meshless_modes.exports.text.names import density_unit, frequency_unit, labelled, rate_unit

# Inches: the charts with their labels, their legends, a title, and a line of remarks.
BELOW, CHART, LEGEND, TITLE, LINE = 0.46, 1.4, 0.22, 0.24, 0.15
LETTERS_IN_A_LINE = 125


def summary_height(lines: Sequence[str] = (), *, titled: bool = True) -> float:
    return BELOW + CHART + LEGEND + (TITLE if titled else 0) + LINE * len(_wrapped(lines))


def _wrapped(lines: Sequence[str]) -> list[str]:
    return [part for line in lines for part in wrap(line, LETTERS_IN_A_LINE)]


def draw_summary(
    figure: FigureBase,
    result: Result,
    shown: list[Highlight],
    title: str = "",
    lines: Sequence[str] = (),
) -> None:
    """In a figure of `summary_height`. `shown` are marked, and `lines` stand under the title."""
    height = summary_height(lines, titled=bool(title))
    if title:
        figure.suptitle(labelled(plain(title), result.metadata), y=1 - 0.07 / height)
    for at, line in enumerate(_wrapped(lines)):
        style = {"color": RED, "weight": "bold"} if line in f"{result.doubt}." else {}
        top = 1 - (TITLE + at * LINE) / height
        figure.text(0.5, top, plain(line), style, ha="center", va="top")
    left, right = two_charts(figure, height)
    if isinstance(result, SpectralModes):
        _draw_spectrum(left, right, result, shown)
    elif isinstance(result, DynamicModes):
        _draw_eigenvalues(left, right, result, shown)
    else:
        _draw_energies(left, result)
        _draw_series(right, result)


def two_charts(figure: FigureBase, height: float) -> tuple[Axes, Axes]:
    """Side by side at the foot of a figure that is so many inches high."""
    margins = {"left": 0.09, "right": 0.98, "bottom": BELOW / height, "wspace": 0.24}
    left, right = figure.subplots(1, 2, gridspec_kw=margins | {"top": (BELOW + CHART) / height})
    return left, right


def _draw_energies(axes: Axes, modes: Modes) -> None:
    numbers, shares = np.arange(1, len(modes) + 1), 100 * modes.energy_shares
    axes.semilogy(numbers, shares, "o-", color=BLUE)
    resolved = slice(modes.n_resolved)
    if modes.amplitude_errors is not None:
        factors = (1 + np.abs(modes.amplitude_errors)) ** 2
        bounds = (shares / factors)[resolved], (shares * factors)[resolved]
        axes.vlines(numbers[resolved], *bounds, color=BLUE)
    if modes.n_resolved is not None and modes.n_resolved < len(modes):
        rest = slice(modes.n_resolved, None)
        axes.plot(numbers[rest], shares[rest], "o", color=BLUE, mfc="w", label="not resolved")
        legend_above(axes)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(LogFormatter())
    axes.set(xlabel="mode", ylabel="share of the energy [%]")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_series(axes: Axes, modes: Modes) -> None:
    times, runs = modes.times, modes.metadata.runs
    joined = steps_within_runs(times, runs)
    for last in np.flatnonzero(~joined):
        axes.axvspan(times[last], times[last + 1], color=BODY_GREY, alpha=0.25, lw=0)
    if joined.any():
        joined &= np.diff(times) < (LONGEST_FILL + 1.5) * step_of(times, runs)
    # A NaN lifts the pen, so that no line crosses a pause.
    pauses = np.flatnonzero(~joined) + 1
    for at, colour in zip(range(len(modes)), (BLUE, ORANGE, GREEN), strict=False):
        series = np.insert(modes.amplitudes[at] * modes.temporal[:, at], pauses, np.nan)
        marker = "." if len(pauses) > len(times) / 10 else ""
        line = np.insert(times, pauses, np.nan), series
        axes.plot(*line, color=colour, label=f"mode {at + 1}", lw=0.6, marker=marker, ms=2)
    label = with_unit("time", modes.metadata.time_unit)
    axes.set_xlabel(f"{label}, runs end to end" if runs else label)
    axes.set_ylabel(with_unit("coefficient", modes.metadata.value_unit))
    legend_above(axes)


def _draw_eigenvalues(left: Axes, right: Axes, modes: DynamicModes, shown: list[Highlight]) -> None:
    ahead, marked = modes.frequencies >= 0, [mode.index for mode in shown]
    hertz = with_unit("frequency", frequency_unit(modes.metadata))
    for axes, values in ((left, modes.amplitudes), (right, modes.growth_rates)):
        axes.plot(modes.frequencies[ahead], values[ahead], ".", color=BLUE)
        axes.plot(modes.frequencies[marked], values[marked], "o", color=ORANGE, label="drawn below")
        axes.set_xlim(left=-0.03 * (modes.frequencies.max() or 1))
    left.set(xlabel=hertz, ylabel=with_unit("amplitude", modes.metadata.value_unit))
    left.set_ylim(0, 1.1 * modes.amplitudes.max())
    right.set(xlabel=hertz, ylabel=with_unit("growth rate", rate_unit(modes.metadata)))
    right.axhline(0, color="k", lw=0.5, zorder=0)
    legend_above(left)


def _draw_spectrum(left: Axes, right: Axes, modes: SpectralModes, shown: list[Highlight]) -> None:
    frequencies, densities = modes.frequencies, modes.amplitudes**2
    lower, upper = (bound[:, 0] ** 2 for bound in modes.confidence_bounds(0.95))
    left.fill_between(frequencies, lower, upper, color=BLUE, alpha=0.25, lw=0, label="95% bounds")
    for at, colour in zip(range(densities.shape[1]), (BLUE, GREEN), strict=False):
        left.semilogy(frequencies, densities[:, at], color=colour, label=f"mode {at + 1}")
    right.plot(frequencies, 100 * modes.energy_shares[:, 0], color=BLUE)
    marked = [mode.index for mode in shown]
    peaks = frequencies[marked], 100 * modes.energy_shares[marked, 0]
    right.plot(*peaks, "o", color=ORANGE, label="drawn below")
    left.set_ylabel(with_unit("density", density_unit(modes.metadata)))
    right.set_ylabel("energy of mode 1 [%]")
    for axes in (left, right):
        axes.set_xlabel(with_unit("frequency", frequency_unit(modes.metadata)))
        legend_above(axes)


def legend_above(axes: Axes) -> None:
    spacing = {"borderaxespad": 0, "borderpad": 0.2, "columnspacing": 1, "handlelength": 1.4}
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, **spacing)
