"""What a record holds: a summary in words, and a map of the seeding."""

from bisect import bisect
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from meshless_modes.exports.plots.maps import draw_map, panel_aspect, slice_name
from meshless_modes.exports.plots.raster import planes
from meshless_modes.exports.plots.style import PAGE_WIDTH, save_figure, styled
from meshless_modes.exports.text.names import axis_names, component_names, labelled, power_unit
from meshless_modes.fitting.rbf.basis import usual_points_per_function
from meshless_modes.model.clock import uneven_steps, usual_step
from meshless_modes.model.domains import Domain, radius_holding
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles
from meshless_modes.model.region import SeededRegion
from meshless_modes.model.runs import run_slices
from meshless_modes.preparation.seeding import relative_density, sample_snapshots
from meshless_modes.readers.raw.units import split_label
from meshless_modes.readers.raw.wording import counted
from meshless_modes.support.files import PathName, write_text

RUNS_LISTED = 20


def write_inspection(particles: Particles, domain: Domain, folder: PathName) -> None:
    """Write `data.txt` and `seeding.png`."""
    write_text(Path(folder, "data.txt"), describe(particles, domain) + "\n")
    _plot_seeding(particles, domain, Path(folder, "seeding.png"))


def describe(particles: Particles, domain: Domain) -> str:
    """What was understood of the data, one fact a line."""
    metadata, counts = particles.metadata, particles.counts
    read, outliers = metadata.settings.get("read", {}), metadata.settings.get("outliers")
    facts = []
    if read:
        files = counted(read["files"], "file")
        facts.append(
            ("Source", labelled(f"{read['format']}, {files}".removesuffix(", 0 files"), metadata))
        )
        facts += _describe_reading(read)
    elif metadata.synthetic:
        facts.append(("Source", "synthetic data"))
    empty = f", {(counts == 0).sum()} of them empty" if not counts.all() else ""
    spread = f" ({counts.min()} to {counts.max()})" if np.ptp(counts) else ""
    tracked = "" if particles.track_ids is None else ", in tracks"
    components = ", ".join(component_names(metadata, particles.n_components))
    facts += [
        ("Snapshots", f"{len(particles)}{empty}"),
        *_describe_clock(particles.times, metadata),
        ("Particles", f"{counts.mean():.0f} a snapshot{spread}{tracked}"),
        ("Values", f"{components} [{metadata.value_unit or 'no unit given'}]"),
        *_describe_domain(particles, domain),
        *(("Dropped", f"{rows} rows: {why}") for why, rows in read.get("dropped", {}).items()),
    ]
    if outliers:
        facts.append(("Dropped", f"{outliers['rejected']} outliers of {outliers['tested']} tested"))
    facts += [("Note", note) for note in read.get("notes", [])]
    return "\n".join(f"{name:<10} {text}" for name, text in facts)


def _describe_reading(read: dict[str, Any]) -> list[tuple[str, str]]:
    """Which column or axis became what, and where the times came from."""
    columns = [
        label if split_label(label)[0] == role else f"{role} = {label}"
        for role, label in read.get("columns", {}).items()
    ]
    clock = f"from {read['clock']}" if read.get("clock") else ""
    facts = [("Columns", ", ".join(columns)), ("Axes", read.get("axes", "")), ("Clock", clock)]
    return [(name, text) for name, text in facts if text]


def _describe_clock(times: np.ndarray, metadata: Metadata) -> list[tuple[str, str]]:
    """Each run is on its own clock."""
    if not metadata.runs:
        return [("Time", _describe_times(times, metadata.time_unit))]
    stretches = run_slices(times, metadata.runs)
    facts = [("Runs", str(len(stretches)))]
    starts = [run.start for run in metadata.runs[1:]]
    for stretch in stretches[:RUNS_LISTED]:
        run = metadata.runs[bisect(starts, times[stretch.start])]
        own = _describe_times(times[stretch] - run.shift, metadata.time_unit)
        facts.append(("Run", f"{run.name}: {counted(len(times[stretch]), 'snapshot')}, {own}"))
    if len(stretches) > RUNS_LISTED:
        facts.append(("Run", f"and {len(stretches) - RUNS_LISTED} more"))
    return facts


def _describe_times(times: np.ndarray, unit: str) -> str:
    text = f"{times[0]:g} to {times[-1]:g} [{unit or 'no unit given'}]"
    if len(times) > 1:
        text += f", step {usual_step(times):g}"
    if (gaps := uneven_steps(times)).size:
        text += f"; uneven steps: {gaps.size}, the first after t = {times[gaps[0]]:g}"
    return text


def _describe_domain(particles: Particles, domain: Domain) -> list[tuple[str, str]]:
    unit, (lower, upper) = particles.metadata.length_unit, domain.bounds
    ranges = ", ".join(
        f"{name} {low:.4g} to {high:.4g}"
        for name, low, high in zip(
            axis_names(particles.metadata, domain.dim), lower, upper, strict=True
        )
    )
    origin = "inferred" if isinstance(domain, SeededRegion) else "given"
    measure = f"{domain.measure:.4g} {power_unit(unit, domain.dim)}".rstrip()
    share = domain.measure / np.prod(upper - lower)
    facts = [
        ("Extent", f"{domain.dim}D: {ranges} [{unit or 'no unit given'}]"),
        ("Domain", f"{origin}, {measure}, {share:.0%} of that box"),
    ]
    outside = 1 - domain.contains(np.concatenate(sample_snapshots(particles, 100_000))).mean()
    if outside >= 0.001:
        facts.append(("Outside", f"{outside:.1%} of the particles lie outside the domain"))
    return facts


def _plot_seeding(particles: Particles, domain: Domain, path: Path) -> None:
    metadata, views = particles.metadata, planes(domain, 12_000)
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
