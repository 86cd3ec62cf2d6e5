"""A map of the density of particles."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.exports.plots.maps import draw_map, panel_aspect, slice_name
from meshless_modes.exports.plots.raster import planes
from meshless_modes.exports.plots.style import PAGE_WIDTH, save_figure, styled
from meshless_modes.exports.text.names import labelled
from meshless_modes.fitting.rbf.basis import usual_points_per_function
from meshless_modes.model.domains import Domain, radius_holding
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.seeding import relative_density


def plot_seeding(particles: Particles, domain: Domain, path: Path) -> None:
    metadata, views = particles.metadata, planes(domain, 4000 if domain.dim == 3 else 12_000)
    # Half the radius of the default basis: the finest detail that matters to a regression.
    count = usual_points_per_function(domain.dim)
    radius = radius_holding(count, particles.counts.mean(), domain) / 2
    points = [view.points for view in views]
    density = relative_density(particles, domain, np.concatenate(points), radius)
    limits = (0, max(2.0, float(np.quantile(density, 0.99))))
    parts = np.split(density, np.cumsum([len(part) for part in points])[:-1])
    with styled():
        height = min(5.0, 0.75 * PAGE_WIDTH / len(views) * panel_aspect(views))
        figure = Figure(figsize=(PAGE_WIDTH, height + 0.9))
        row = figure.subplots(1, len(views), squeeze=False)[0]
        for axes, view, values in zip(row, views, parts, strict=True):
            image = draw_map(axes, view, values, limits, metadata)
            axes.set_title(slice_name(view, metadata).removeprefix(", "))
        counts = particles.counts
        if domain.dim == 2:
            # One snapshot of typical size, without letting strays widen the view.
            typical = particles.positions[int(np.argmin(np.abs(counts - counts.mean())))]
            row[0].plot(
                *typical.T,
                "k.",
                ms=min(2, 50 / counts.mean() ** 0.5),
                mew=0,
                scalex=False,
                scaley=False,
            )
        figure.colorbar(image, ax=row, label="density over its mean", shrink=0.8)
        figure.suptitle(labelled("Seeding; grey is outside the domain", metadata))
        save_figure(figure, path)
