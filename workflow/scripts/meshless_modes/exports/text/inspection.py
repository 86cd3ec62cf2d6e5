"""What a record holds, in words."""

from bisect import bisect
from typing import Any

import numpy as np

from meshless_modes.exports.text.names import aligned, axis_names, header, labelled, power_unit
from meshless_modes.model.clock import uneven_steps, usual_step
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.region import SeededRegion
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles
from meshless_modes.model.quantities import component_names, component_units
from meshless_modes.model.runs import run_slices
from meshless_modes.preparation.seeding import sample_snapshots
from meshless_modes.readers.raw.units import split_label
from meshless_modes.support.words import counted

RUNS_LISTED = 20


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
    facts += [
        ("Snapshots", f"{len(particles)}{empty}"),
        *_describe_clock(particles.times, metadata),
        ("Particles", f"{counts.mean():.0f} a snapshot{spread}{tracked}"),
        ("Values", _describe_values(metadata, particles.n_components)),
        *_describe_domain(particles, domain),
        *(
            ("Dropped", f"{counted(rows, 'row')}: {why}")
            for why, rows in read.get("dropped", {}).items()
        ),
    ]
    if outliers:
        rejected = counted(outliers["rejected"], "outlier")
        facts.append(("Dropped", f"{rejected} of {outliers['tested']} tested"))
    facts += _describe_checks(metadata.settings.get("checks", {}))
    facts += [("Note", note) for note in read.get("notes", [])]
    return aligned(facts)


def _describe_reading(read: dict[str, Any]) -> list[tuple[str, str]]:
    """Which column or axis became what, and where the times came from."""
    columns = [
        label if split_label(label)[0] == role else f"{role} = {label}"
        for role, label in read.get("columns", {}).items()
    ]
    clock = f"from {read['clock']}" if read.get("clock") else ""
    facts = [("Columns", ", ".join(columns)), ("Axes", read.get("axes", "")), ("Clock", clock)]
    return [(name, text) for name, text in facts if text]


def _describe_values(metadata: Metadata, count: int) -> str:
    names = component_names(metadata, count)
    units = component_units(metadata, count)
    if len(set(units)) > 1:
        return ", ".join(map(header, names, units))
    return f"{', '.join(names)} [{units[0] or 'no unit given'}]"


def _describe_checks(findings: dict[str, Any]) -> list[tuple[str, str]]:
    """The first sentence of each. Its warning has the rest."""
    return [
        ("Mended" if finding["mended"] else "In doubt", finding["message"].partition(". ")[0])
        for finding in findings.values()
    ]


def _describe_clock(times: np.ndarray, metadata: Metadata) -> list[tuple[str, str]]:
    """Each run is on its own clock."""
    if not metadata.runs:
        return [("Time", _describe_times(times, metadata.time_unit))]
    slices = run_slices(times, metadata.runs)
    facts = [("Runs", str(len(slices)))]
    starts = [run.start for run in metadata.runs[1:]]
    for rows in slices[:RUNS_LISTED]:
        run = metadata.runs[bisect(starts, times[rows.start])]
        own = _describe_times(times[rows] - run.shift, metadata.time_unit)
        facts.append(("Run", f"{run.name}: {counted(len(times[rows]), 'snapshot')}, {own}"))
    if len(slices) > RUNS_LISTED:
        facts.append(("Run", f"and {len(slices) - RUNS_LISTED} more"))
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
    if count := len(domain.moving_bodies):
        origin += f" with {counted(count, 'moving obstacle')}"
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
