"""How the leading modes of a POD change as the record grows."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from meshless_modes.decompositions.core.modes import SamplingErrors
from meshless_modes.exports.plots.charts import Chart
from meshless_modes.exports.plots.figures import Group, write_figure
from meshless_modes.exports.plots.style import LINE_COLOURS, with_unit
from meshless_modes.model.metadata import Metadata
from meshless_modes.support.files import PathName

MODES_DRAWN = 4


def plot_convergence(sampling: SamplingErrors, metadata: Metadata, path: PathName) -> None:
    lengths = sampling.lengths

    def draw(axes: Axes, values: np.ndarray) -> None:
        for at, series in enumerate(values.T[:MODES_DRAWN]):
            style = {"marker": ".", "color": LINE_COLOURS[at], "label": f"mode {at + 1}"}
            axes.semilogx(lengths[: len(series)], series, **style)
        axes.set(xlabel="snapshots from the start", xlim=(lengths[0] / 1.1, lengths[-1] * 1.1))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())

    def draw_amplitudes(axes: Axes) -> None:
        draw(axes, sampling.amplitudes)
        axes.set(ylabel=with_unit("amplitude", metadata.value_unit), ylim=(0, None))

    def draw_angles(axes: Axes) -> None:
        # At the whole length the angle is zero by definition, which would prove nothing.
        draw(axes, sampling.angles[:-1])
        axes.set(ylabel="angle to the final mode [°]", ylim=(0, 92), yticks=[0, 30, 60, 90])

    charts = Group([Chart(draw_amplitudes), Chart(draw_angles)])
    write_figure(path, "Convergence with the record's length", metadata, charts)
