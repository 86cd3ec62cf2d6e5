"""Panels of curves: time series, spectra, and any other."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from meshless_modes.decompositions.timing.sampling_clock import (
    LONGEST_FILL,
    step_of,
    steps_within_runs,
)
from meshless_modes.exports.plots.figures import Panel
from meshless_modes.exports.plots.style import BODY_GREY, LINE_COLOURS, plain
from meshless_modes.exports.text.names import frequency_axis, time_axis
from meshless_modes.model.metadata import Metadata

WIDEST, HEIGHT = 3.8, 1.4  # inches
# A spectrum is shown down to this share of its peak.
SPECTRAL_RANGE = 1e-7
# By each curve's name in the legend. A lone curve has none there.
Curves = Mapping[str, np.ndarray]


@dataclass
class Chart(Panel):
    """Whatever `plot` draws on the axes. What it gives a label is named in a legend above them."""

    plot: Callable[[Axes], object]

    scale = None
    narrowest = 2.3

    def size(self, room: float) -> tuple[float, float]:
        return min(room, WIDEST), HEIGHT

    def draw(self, axes: Axes) -> None:
        self.plot(axes)
        if axes.get_yscale() == "linear" and hasattr(axes.yaxis.major.formatter, "set_powerlimits"):
            axes.ticklabel_format(axis="y", scilimits=(-3, 4))
        if count := len(axes.get_legend_handles_labels()[0]):
            spacing = {
                "borderaxespad": 0,
                "borderpad": 0.2,
                "columnspacing": 1,
                "handlelength": 1.2,
            }
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=count, **spacing)


def time_chart(
    times: np.ndarray, curves: Curves, label: str, metadata: Metadata, errors: Curves | None = None
) -> Chart:
    """Series, each (n_t,), with a band of plus and minus its `errors`. No line crosses a pause."""

    def plot(axes: Axes) -> None:
        axis, breaks = time_axis(metadata), pauses(times, metadata)
        shown = times / axis.reference
        for last in np.flatnonzero(~steps_within_runs(times, metadata.runs)):
            axes.axvspan(shown[last], shown[last + 1], color=BODY_GREY, alpha=0.25, lw=0)

        def broken(series: np.ndarray) -> np.ndarray:
            return np.insert(np.asarray(series, float), breaks, np.nan)

        marker = "." if len(breaks) > len(times) / 10 else ""
        for (name, series), colour in zip(curves.items(), cycle(LINE_COLOURS)):
            line, entry = (broken(shown), broken(series)), _legend_entry(name, curves)
            axes.plot(*line, color=colour, lw=0.6, marker=marker, ms=2, label=entry)
            if errors and name in errors:
                band = broken(series - errors[name]), broken(series + errors[name])
                axes.fill_between(broken(shown), *band, color=colour, alpha=0.25, lw=0)
        axes.set(xlabel=plain(axis.label), ylabel=plain(label))

    return Chart(plot)


def spectrum_chart(
    frequencies: np.ndarray, curves: Curves, label: str, metadata: Metadata
) -> Chart:
    """Densities, each (n_frequencies,), on a logarithmic axis."""

    def plot(axes: Axes) -> None:
        axis = frequency_axis(metadata)
        peak = max(np.nanmax(density, initial=0) for density in curves.values())
        for (name, density), colour in zip(curves.items(), cycle(LINE_COLOURS)):
            shown = frequencies / axis.reference, density
            axes.plot(*shown, color=colour, lw=0.7, label=_legend_entry(name, curves))
        axes.set(xlabel=plain(axis.label), ylabel=plain(label), yscale="log" if peak else "linear")
        if axes.get_ylim()[0] < SPECTRAL_RANGE * peak:
            axes.set_ylim(SPECTRAL_RANGE * peak, 2 * peak)

    return Chart(plot)


def pauses(times: np.ndarray, metadata: Metadata) -> np.ndarray:
    """The snapshots that start a run, or follow a gap too long to draw a line across."""
    joined = steps_within_runs(times, metadata.runs)
    if joined.any():
        joined &= np.diff(times) < (LONGEST_FILL + 1.5) * step_of(times, metadata.runs)
    return np.flatnonzero(~joined) + 1


def _legend_entry(name: str, curves: Curves) -> str | None:
    return plain(name) if len(curves) > 1 else None
