"""The files that are written for a record, its mean and each result."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.exports.files.tables import amplitude_table, temporal_table
from meshless_modes.exports.files.vtk import point_arrays, write_image
from meshless_modes.exports.plots.animation import animate
from meshless_modes.exports.plots.convergence import plot_convergence
from meshless_modes.exports.plots.overview import plot_mean, plot_overview
from meshless_modes.exports.plots.raster import Raster, domain_of
from meshless_modes.exports.plots.seeding import plot_occupancy, plot_seeding
from meshless_modes.exports.text.highlights import Result, highlights
from meshless_modes.exports.text.inspection import describe
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles
from meshless_modes.model.quantities import velocity_components
from meshless_modes.model.spaces import Space, combine
from meshless_modes.support.files import PathName, write_text, written_whole
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked
from meshless_modes.support.words import counted

MODES_IN_A_VTK_FILE = 20
# Raster points for each basis function, and the fewest and most in all.
POINTS_PER_FUNCTION = 10
POINT_LIMITS = (20_000, 250_000)


def write_inspection(particles: Particles, domain: Domain, folder: PathName) -> None:
    """Write data.txt and seeding.png."""
    write_text(Path(folder, "data.txt"), describe(particles, domain) + "\n")
    plot_seeding(particles, domain, Path(folder, "seeding.png"))


def write_results(
    result: Result, folder: PathName, name: str, title: str, animated: int | None = None
) -> None:
    """Write `name`.csv, .vti and .png, and any _temporal.csv and _convergence.png.

    animated: the mode for `name`.gif, counted from 1 in the order of the plot.
    """
    tables = {name: amplitude_table(result)}
    if isinstance(result, Modes):
        tables[f"{name}_temporal"] = temporal_table(result)
    for stem, table in tables.items():
        write_table(table, Path(folder, f"{stem}.csv"), result.metadata.synthetic)
    structures = {
        f"{mode.noun}_{mode.number:02}": mode.coefficients
        for mode in highlights(result, MODES_IN_A_VTK_FILE)
    }
    write_structures(result.shapes.space, structures, result.metadata, Path(folder, f"{name}.vti"))
    plot_overview(result, title, Path(folder, f"{name}.png"))
    if isinstance(result, Modes) and result.sampling is not None:
        plot_convergence(result.sampling, result.metadata, Path(folder, f"{name}_convergence.png"))
    if lack := lack_of_animation(result, title, animated):
        warnings.warn(lack, stacklevel=2)
    elif animated:
        animate(result, highlights(result, animated)[-1], Path(folder, f"{name}.gif"))


def lack_of_animation(result: Result, title: str, animated: int | None) -> str | None:
    """Why a GIF that was asked for cannot be made, if so."""
    if animated and (count := len(highlights(result, animated))) < animated:
        return f"{title} has only {counted(count, 'mode')}, so it has no GIF"
    return None


def write_statistics(field: Field, folder: PathName) -> None:
    """Write mean.vti and mean.png if it has a mean, and occupancy.png if its fluid moves."""
    if (mean := field.mean) is not None:
        write_structures(
            mean.space, {"mean": mean.coefficients[0]}, field.metadata, Path(folder, "mean.vti")
        )
        plot_mean(mean, Path(folder, "mean.png"))
    if field.occupancy is not None:
        plot_occupancy(field.occupancy, field.metadata, Path(folder, "occupancy.png"))


def write_table(table: pd.DataFrame, path: Path, synthetic: bool) -> None:
    with written_whole(path) as scratch:
        (table.assign(synthetic=True) if synthetic else table).to_csv(scratch, index=False)


def write_structures(
    space: Space, structures: dict[str, np.ndarray], metadata: Metadata, path: Path
) -> None:
    count = int(np.clip(POINTS_PER_FUNCTION * space.metric.size, *POINT_LIMITS))
    raster = Raster.over(domain_of(space), count)
    values_at, slopes_at = space.values_at(raster.points), space.derivatives_at(raster.points)
    real: dict[str, np.ndarray] = {}
    for name, whole in structures.items():
        is_complex = np.iscomplexobj(whole)
        real |= (
            {f"{name}_real": whole.real, f"{name}_imag": whole.imag}
            if is_complex
            else {name: whole}
        )

    def sample(name: str) -> dict[str, np.ndarray]:
        values = combine(values_at, real[name]).astype(np.float32)
        if not velocity_components(metadata, values.shape[1], space.dim):
            return {name: values}
        gradient = np.stack([combine(slope, real[name]) for slope in slopes_at], axis=-1)
        return point_arrays(name, values, gradient, metadata)

    sampled = tracked(parallel_map(sample, real), f"Writing {path.name}", len(real))
    write_image(path, raster, dict(sorted(item for some in sampled for item in some.items())))
