"""Maps of where the particles are, and of where the fluid is."""

from pathlib import Path

import numpy as np

from meshless_modes.exports.plots.charts import time_chart
from meshless_modes.exports.plots.figures import ColourScale, Group, write_figure
from meshless_modes.exports.plots.maps import OUTLINES_EXPLAINED, Map
from meshless_modes.exports.plots.raster import POINTS_IN_A_PLANE, planes
from meshless_modes.fitting.rbf.basis import usual_points_per_function
from meshless_modes.model.geometry.domains import Domain, radius_holding
from meshless_modes.model.geometry.occupancy import Occupancy
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.seeding import relative_density


def plot_seeding(particles: Particles, domain: Domain, path: Path) -> None:
    metadata, counts = particles.metadata, particles.counts
    views = planes(domain, POINTS_IN_A_PLANE // (3 if domain.dim == 3 else 1))
    # Half the radius of the default basis: the finest detail that matters to a regression.
    radius = radius_holding(usual_points_per_function(domain.dim), counts.mean(), domain) / 2
    points = [view.points for view in views]
    density = relative_density(particles, domain, np.concatenate(points), radius)
    scale = ColourScale(0, max(2.0, float(np.quantile(density, 0.99))), "density over its mean")
    parts = np.split(density, np.cumsum([len(part) for part in points])[:-1])
    maps = [Map(view, part, scale, "", metadata) for view, part in zip(views, parts, strict=True)]
    if domain.dim == 2:
        # One snapshot of typical size.
        distances = np.where(counts > 0, np.abs(counts - counts.mean()), np.inf)
        maps[0].dots = particles.positions[int(distances.argmin())]
    write_figure(path, "Seeding; grey is outside the domain", metadata, Group(maps))


def plot_occupancy(occupancy: Occupancy, metadata: Metadata, path: Path) -> None:
    """Each place's share of the time as fluid, and the share of the domain that is empty."""
    assert occupancy.empty_shares is not None
    scale = ColourScale(0, 100, "time as fluid [%]")
    maps = [
        Map(view, 100 * occupancy.share(view.points), scale, "", metadata)
        for view in planes(occupancy)
    ]
    empty = {"": 100 * occupancy.empty_shares}
    chart = time_chart(occupancy.times, empty, "empty share [%]", metadata)
    write_figure(path, "Occupancy", metadata, Group(maps), Group([chart]), note=OUTLINES_EXPLAINED)
