"""One page for each decomposition: its amplitudes, and its leading spatial structures."""

from meshless_modes.exports.plots.charts import draw_summary, summary_height
from meshless_modes.exports.plots.maps import OUTLINES_EXPLAINED
from meshless_modes.exports.plots.panels import POINTS_IN_A_PANEL, Panels
from meshless_modes.exports.plots.raster import domain_of, planes
from meshless_modes.exports.plots.style import (
    PAGE_WIDTH,
    fixed_figure,
    save_figure,
    styled,
)
from meshless_modes.exports.text.highlights import Result, highlights
from meshless_modes.exports.text.names import labelled
from meshless_modes.exports.text.remarks import remarks
from meshless_modes.model.field import Field
from meshless_modes.support.files import PathName

MODES_ON_A_PAGE = 4


def plot_overview(result: Result, title: str, path: PathName) -> None:
    metadata, space = result.metadata, result.shapes.space
    shown, views = highlights(result, MODES_ON_A_PAGE), planes(domain_of(space), POINTS_IN_A_PANEL)
    structures = [Panels.of(space, mode.coefficients, views, metadata) for mode in shown]
    # A structure of one panel shares its row with the next.
    columns = 2 if structures and len(structures[0]) == 1 else 1
    lines = remarks(result)
    if views[0].time_shares is not None:
        lines.append(f"There is fluid for {OUTLINES_EXPLAINED}.")
    heights = [summary_height(lines), *(panels.size[1] for panels in structures[::columns])]
    with styled():
        figure = fixed_figure((PAGE_WIDTH, sum(heights)))
        grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
        draw_summary(figure.add_subfigure(grid[0, :]), result, shown, title, lines)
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
