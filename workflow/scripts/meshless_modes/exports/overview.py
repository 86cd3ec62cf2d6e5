"""One page for each decomposition: its amplitudes, and its leading spatial structures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, MaxNLocator

from meshless_modes.decompositions.dmd import DynamicModes
from meshless_modes.decompositions.modes import Modes
from meshless_modes.decompositions.towne import SpectralModes
from meshless_modes.exports.highlights import Highlight, Result, highlights
from meshless_modes.exports.names import density_unit, frequency_unit, labelled
from meshless_modes.exports.panels import POINTS_IN_A_PANEL, Panels
from meshless_modes.exports.raster import domain_of, planes
from meshless_modes.exports.style import (
    BLUE,
    GREEN,
    ORANGE,
    PAGE_WIDTH,
    fixed_figure,
    plain,
    save_figure,
    styled,
    with_unit,
)
from meshless_modes.model.field import Field
from meshless_modes.support.files import PathName

MODES_ON_A_PAGE = 4
SUMMARY_HEIGHT = 2.3
SUMMARY_MARGINS = {"left": 0.09, "right": 0.98, "bottom": 0.2, "top": 0.81, "wspace": 0.24}


def plot_overview(result: Result, title: str, path: PathName) -> None:
    metadata, space = result.metadata, result.shapes.space
    shown, views = highlights(result)[:MODES_ON_A_PAGE], planes(domain_of(space), POINTS_IN_A_PANEL)
    structures = [Panels.of(space, mode.coefficients, views, metadata) for mode in shown]
    # A structure of one panel shares its row with the next.
    columns = 2 if structures and len(structures[0]) == 1 else 1
    heights = [SUMMARY_HEIGHT, *(panels.size[1] for panels in structures[::columns])]
    with styled():
        figure = fixed_figure((PAGE_WIDTH, sum(heights)))
        grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
        top = figure.add_subfigure(grid[0, :])
        top.suptitle(labelled(plain(title), metadata), y=0.97)
        left, right = top.subplots(1, 2, gridspec_kw=SUMMARY_MARGINS)
        if isinstance(result, SpectralModes):
            _draw_spectrum(left, right, result, shown)
        elif isinstance(result, DynamicModes):
            _draw_eigenvalues(left, right, result, shown)
        else:
            _draw_energies(left, right, result)
        for at, (mode, panels) in enumerate(zip(shown, structures, strict=True)):
            panels.draw(figure.add_subfigure(grid[columns + at]), mode.caption(metadata))
        save_figure(figure, path)


def plot_mean(mean: Field, path: PathName) -> None:
    views = planes(domain_of(mean.space), POINTS_IN_A_PANEL)
    panels = Panels.of(mean.space, mean.coefficients[0], views, mean.metadata)
    with styled():
        figure = fixed_figure(panels.size)
        panels.draw(figure, labelled("Time mean", mean.metadata), mean.metadata.value_unit)
        save_figure(figure, path)


def _draw_energies(left: Axes, right: Axes, modes: Modes) -> None:
    left.semilogy(np.arange(1, len(modes) + 1), 100 * modes.energy_shares, "o-", color=BLUE)
    left.yaxis.set_major_formatter("{x:g}")
    left.yaxis.set_minor_formatter(LogFormatter())
    left.set(xlabel="mode", ylabel="share of the energy [%]")
    left.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for at, colour in zip(range(len(modes)), (BLUE, ORANGE, GREEN), strict=False):
        series = modes.amplitudes[at] * modes.temporal[:, at]
        right.plot(modes.times, series, color=colour, label=f"mode {at + 1}", lw=0.6)
    right.set_xlabel(with_unit("time", modes.metadata.time_unit))
    right.set_ylabel(with_unit("coefficient", modes.metadata.value_unit))
    _legend_above(right)


def _draw_eigenvalues(left: Axes, right: Axes, modes: DynamicModes, shown: list[Highlight]) -> None:
    ahead, marked = modes.frequencies >= 0, [mode.number - 1 for mode in shown]
    hertz = with_unit("frequency", frequency_unit(modes.metadata))
    per_time = f"1/{modes.metadata.time_unit or 'time unit'}"
    for axes, values in ((left, modes.amplitudes), (right, modes.growth_rates)):
        axes.plot(modes.frequencies[ahead], values[ahead], ".", color=BLUE)
        axes.plot(modes.frequencies[marked], values[marked], "o", color=ORANGE, label="drawn below")
        axes.set_xlim(left=-0.03 * (modes.frequencies.max() or 1))
    left.set(xlabel=hertz, ylabel=with_unit("amplitude", modes.metadata.value_unit))
    left.set_ylim(0, 1.1 * modes.amplitudes.max())
    right.set(xlabel=hertz, ylabel=with_unit("growth rate", per_time))
    right.axhline(0, color="k", lw=0.5, zorder=0)
    _legend_above(left)


def _draw_spectrum(left: Axes, right: Axes, modes: SpectralModes, shown: list[Highlight]) -> None:
    frequencies, densities = modes.frequencies, modes.amplitudes**2
    lower, upper = (bound[:, 0] ** 2 for bound in modes.confidence_bounds(0.95))
    left.fill_between(frequencies, lower, upper, color=BLUE, alpha=0.25, lw=0, label="95% bounds")
    for at, colour in zip(range(densities.shape[1]), (BLUE, GREEN), strict=False):
        left.semilogy(frequencies, densities[:, at], color=colour, label=f"mode {at + 1}")
    right.plot(frequencies, 100 * modes.energy_shares[:, 0], color=BLUE)
    peaks = [mode.frequency for mode in shown], [100 * mode.energy_share for mode in shown]
    right.plot(*peaks, "o", color=ORANGE, label="drawn below")
    left.set_ylabel(with_unit("density", density_unit(modes.metadata)))
    right.set_ylabel("energy of mode 1 [%]")
    for axes in (left, right):
        axes.set_xlabel(with_unit("frequency", frequency_unit(modes.metadata)))
        _legend_above(axes)


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, borderpad=0.2)
