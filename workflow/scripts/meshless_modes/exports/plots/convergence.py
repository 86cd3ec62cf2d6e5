"""How the leading modes of a POD change as the record grows."""

from matplotlib.ticker import LogLocator, NullFormatter

from meshless_modes.decompositions.core.modes import SamplingErrors
from meshless_modes.exports.plots.charts import legend_above, summary_height, two_charts
from meshless_modes.exports.plots.style import (
    BLUE,
    GREEN,
    ORANGE,
    PAGE_WIDTH,
    RED,
    fixed_figure,
    save_figure,
    styled,
    with_unit,
)
from meshless_modes.exports.text.names import labelled
from meshless_modes.model.metadata import Metadata
from meshless_modes.support.files import PathName


def plot_convergence(sampling: SamplingErrors, metadata: Metadata, path: PathName) -> None:
    with styled():
        figure = fixed_figure((PAGE_WIDTH, height := summary_height()))
        figure.suptitle(
            labelled("Convergence with the record's length", metadata), y=1 - 0.07 / height
        )
        left, right = two_charts(figure, height)
        colours = (BLUE, ORANGE, GREEN, RED)[: sampling.amplitudes.shape[1]]
        for at, colour in enumerate(colours):
            style = {"marker": ".", "color": colour, "label": f"mode {at + 1}"}
            left.semilogx(sampling.lengths, sampling.amplitudes[:, at], **style)
            # At the whole length the angle is zero by definition, which would prove nothing.
            right.semilogx(sampling.lengths[:-1], sampling.angles[:-1, at], **style)
        left.set(ylabel=with_unit("amplitude", metadata.value_unit), ylim=(0, None))
        right.set(ylabel="angle to the final mode [°]", ylim=(0, 92), yticks=[0, 30, 60, 90])
        right.set_xlim(left.get_xlim())
        for axes in (left, right):
            axes.set_xlabel("snapshots from the start")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        legend_above(left)
        save_figure(figure, path)
