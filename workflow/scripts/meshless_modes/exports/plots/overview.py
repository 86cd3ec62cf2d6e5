"""One figure for each decomposition: two charts that sum it up, and its leading structures."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, MaxNLocator

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.exports.plots.charts import Chart, time_chart
from meshless_modes.exports.plots.figures import Group, write_figure
from meshless_modes.exports.plots.maps import OUTLINES_EXPLAINED
from meshless_modes.exports.plots.raster import domain_of, planes
from meshless_modes.exports.plots.structures import mode_maps, plot_field
from meshless_modes.exports.plots.style import BLUE, GREEN, ORANGE, plain, with_unit
from meshless_modes.exports.text.highlights import Result, highlights
from meshless_modes.exports.text.names import density_unit, frequency_axis, header, rate_unit
from meshless_modes.model.field import Field
from meshless_modes.support.files import PathName

MODES_DRAWN = 4
SERIES_DRAWN = 3


def plot_overview(result: Result, title: str, path: PathName) -> None:
    metadata, space = result.metadata, result.shapes.space
    shown, views = highlights(result, MODES_DRAWN), planes(domain_of(space))
    write_figure(
        path,
        title,
        metadata,
        Group(_charts(result, [mode.index for mode in shown])),
        *(
            Group(mode_maps(space, mode.coefficients, views, metadata), mode.caption(metadata))
            for mode in shown
        ),
        note="" if result.occupancy is None else OUTLINES_EXPLAINED,
        doubt=result.doubt or "",
    )


def plot_mean(mean: Field, path: PathName) -> None:
    plot_field(mean, path, "Time mean")


def _charts(result: Result, marked: list[int]) -> list[Chart]:
    metadata = result.metadata
    if isinstance(result, SpectralModes):
        return [Chart(partial(draw, result, marked)) for draw in (_draw_densities, _draw_shares)]
    if isinstance(result, DynamicModes):
        return [Chart(partial(draw, result, marked)) for draw in (_draw_amplitudes, _draw_growth)]
    series = {
        f"mode {at + 1}": result.amplitudes[at] * result.temporal[:, at]
        for at in range(min(len(result), SERIES_DRAWN))
    }
    return [
        Chart(partial(_draw_energies, result)),
        time_chart(result.times, series, header("coefficient", metadata.value_unit), metadata),
    ]


def _draw_energies(modes: Modes, axes: Axes) -> None:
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
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(LogFormatter())
    axes.set(xlabel="mode", ylabel="share of the energy [%]")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_amplitudes(modes: DynamicModes, marked: list[int], axes: Axes) -> None:
    _draw_waves(modes, marked, axes, modes.amplitudes)
    axes.set_ylabel(with_unit("amplitude", modes.metadata.value_unit))
    axes.set_ylim(0, 1.1 * modes.amplitudes.max())


def _draw_growth(modes: DynamicModes, marked: list[int], axes: Axes) -> None:
    _draw_waves(modes, marked, axes, modes.growth_rates)
    axes.set_ylabel(with_unit("growth rate", rate_unit(modes.metadata)))
    axes.axhline(0, color="k", lw=0.5, zorder=0)


def _draw_waves(modes: DynamicModes, marked: list[int], axes: Axes, values: np.ndarray) -> None:
    frequencies = _label_frequencies(modes, axes)
    ahead = frequencies >= 0
    axes.plot(frequencies[ahead], values[ahead], ".", color=BLUE)
    axes.plot(frequencies[marked], values[marked], "o", color=ORANGE, label="leading modes")
    axes.set_xlim(left=-0.03 * (frequencies.max() or 1))


def _draw_densities(modes: SpectralModes, marked: list[int], axes: Axes) -> None:
    frequencies, densities = _label_frequencies(modes, axes), modes.amplitudes**2
    lower, upper = (bound[:, 0] ** 2 for bound in modes.confidence_bounds(0.95))
    axes.fill_between(frequencies, lower, upper, color=BLUE, alpha=0.25, lw=0, label="95% bounds")
    for at, colour in zip(range(densities.shape[1]), (BLUE, GREEN), strict=False):
        axes.semilogy(frequencies, densities[:, at], color=colour, label=f"mode {at + 1}")
    axes.plot(frequencies[marked], densities[marked, 0], "o", color=ORANGE)
    axes.set_ylabel(with_unit("density", density_unit(modes.metadata)))


def _draw_shares(modes: SpectralModes, marked: list[int], axes: Axes) -> None:
    frequencies, shares = _label_frequencies(modes, axes), 100 * modes.energy_shares[:, 0]
    axes.plot(frequencies, shares, color=BLUE)
    axes.plot(frequencies[marked], shares[marked], "o", color=ORANGE, label="leading modes")
    axes.set_ylabel("energy of mode 1 [%]")


def _label_frequencies(modes: DynamicModes | SpectralModes, axes: Axes) -> np.ndarray:
    """Returns them as the axis reads them."""
    axis = frequency_axis(modes.metadata)
    axes.set_xlabel(plain(axis.label))
    return modes.frequencies / axis.reference
