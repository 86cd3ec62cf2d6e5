"""Maps of where the particles are, and of where the fluid is."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from meshless_modes.exports.plots.maps import (
    OUTLINES_EXPLAINED,
    draw_map,
    outline_time_shares,
    panel_aspect,
    slice_name,
)
from meshless_modes.exports.plots.panels import POINTS_IN_A_PANEL
from meshless_modes.exports.plots.raster import Raster, planes
from meshless_modes.exports.plots.style import BLUE, PAGE_WIDTH, save_figure, styled, with_unit
from meshless_modes.exports.text.names import labelled
from meshless_modes.fitting.rbf.basis import usual_points_per_function
from meshless_modes.model.domains import Domain, radius_holding
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.occupancy import Occupancy
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.seeding import relative_density

CHART_HEIGHT = 1.4  # inches


def plot_seeding(particles: Particles, domain: Domain, path: Path) -> None:
    metadata, views = (
        particles.metadata,
        planes(domain, POINTS_IN_A_PANEL // (3 if domain.dim == 3 else 1)),
    )
    # Half the radius of the default basis: the finest detail that matters to a regression.
    count = usual_points_per_function(domain.dim)
    radius = radius_holding(count, particles.counts.mean(), domain) / 2
    points = [view.points for view in views]
    density = relative_density(particles, domain, np.concatenate(points), radius)
    limits = (0, max(2.0, float(np.quantile(density, 0.99))))
    parts = np.split(density, np.cumsum([len(part) for part in points])[:-1])
    with styled():
        figure = Figure(figsize=(PAGE_WIDTH, _maps_height(views)))
        row = _draw_maps(figure, views, parts, limits, "density over its mean", metadata)
        if domain.dim == 2:
            # One snapshot of typical size, without letting strays widen the view.
            counts = particles.counts
            typical = particles.positions[int(np.argmin(np.abs(counts - counts.mean())))]
            size = min(2, 50 / counts.mean() ** 0.5)
            row[0].plot(*typical.T, "k.", ms=size, mew=0, scalex=False, scaley=False)
        figure.suptitle(labelled("Seeding; grey is outside the domain", metadata))
        save_figure(figure, path)


def plot_occupancy(occupancy: Occupancy, metadata: Metadata, path: Path) -> None:
    """Each place's share of the time as fluid, and the share of the domain that is empty."""
    assert occupancy.empty_shares is not None
    views = planes(occupancy, POINTS_IN_A_PANEL)
    parts = [100 * occupancy.share(view.points) for view in views]
    with styled():
        heights = (_maps_height(views), CHART_HEIGHT)
        figure = Figure(figsize=(PAGE_WIDTH, sum(heights)))
        upper, lower = figure.subfigures(2, squeeze=False, height_ratios=heights)[:, 0]
        row = _draw_maps(upper, views, parts, (0, 100), "time as fluid [%]", metadata)
        for axes, view in zip(row, views, strict=True):
            outline_time_shares(axes, view)
        upper.suptitle(labelled(f"There is fluid for {OUTLINES_EXPLAINED}", metadata))
        chart = lower.subplots()
        chart.plot(occupancy.times, 100 * occupancy.empty_shares, color=BLUE)
        chart.set(xlabel=with_unit("time", metadata.time_unit), ylabel="empty share [%]")
        chart.set_ylim(0, 110 * occupancy.empty_shares.max() or 1)
        save_figure(figure, path)


def _maps_height(views: Sequence[Raster]) -> float:
    return min(5.0, 0.75 * PAGE_WIDTH / len(views) * panel_aspect(views)) + 0.9


def _draw_maps(
    figure: FigureBase,
    views: Sequence[Raster],
    parts: Sequence[np.ndarray],
    limits: tuple[float, float],
    label: str,
    metadata: Metadata,
) -> list[Axes]:
    row = list(figure.subplots(1, len(views), squeeze=False)[0])
    for axes, view, values in zip(row, views, parts, strict=True):
        image = draw_map(axes, view, values, limits, metadata)
        axes.set_title(slice_name(view, metadata).removeprefix(", "))
    figure.colorbar(image, ax=row, label=label, shrink=0.8)
    return row
