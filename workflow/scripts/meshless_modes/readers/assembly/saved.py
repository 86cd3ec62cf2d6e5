"""Files that `Particles.save` wrote."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.model.runs import run_slices
from meshless_modes.readers.assembly.quantities import speed_unit
from meshless_modes.readers.assembly.runs import distinct_ids, on_one_axis, short_names
from meshless_modes.readers.raw.units import FRAME
from meshless_modes.support.arrays import mapped, slabs
from meshless_modes.support.checkpoints import reopened
from meshless_modes.support.errors import InputError
from meshless_modes.support.words import counted


def read_saved(paths: list[Path], dt: float | None) -> tuple[Particles, dict[str, Any]]:
    """The particles as they were saved, and the facts about them for `settings["read"]`."""
    parts = [reopened(path) for path in paths]
    particles = parts[0] if len(parts) == 1 else _joined(paths, parts)
    earlier = [part.metadata.settings.get("read", {}) for part in parts]
    facts = {"columns": {}, "axes": "", "clock": "", "dropped": {}, "notes": [], "warnings": []} | {
        "value_units": earlier[0].get("value_units", []),
        "differenced": all(read.get("differenced", False) for read in earlier),
        "unwrapped": sum(read.get("unwrapped", 0) for read in earlier),
    }
    return particles if dt is None else _timed(paths[0], particles, dt), facts


def _timed(path: Path, particles: Particles, dt: float) -> Particles:
    """Give a clock to particles that count frames."""
    metadata, values = particles.metadata, particles.values
    if metadata.time_unit != FRAME:
        raise InputError(f"{path}: holds times of its own, so leave dt out")
    if metadata.value_unit.endswith(f"/{FRAME}"):
        values = Ragged(mapped(values.rows, lambda rows: rows / dt), values.offsets)
        metadata = replace(metadata, value_unit=speed_unit(metadata.length_unit, "s"))
        if (rates := particles.accelerations) is not None:
            rates = Ragged(mapped(rates.rows, lambda rows: rows / dt**2), rates.offsets)
            particles = replace(particles, accelerations=rates)
    runs = tuple(replace(run, start=run.start * dt, shift=run.shift * dt) for run in metadata.runs)
    metadata = replace(metadata, time_unit="s", runs=runs)
    return replace(particles, times=particles.times * dt, values=values, metadata=metadata)


def _contents(part: Particles) -> str:
    about = part.metadata
    units = ", ".join(
        unit or "none" for unit in (about.length_unit, about.time_unit, about.value_unit)
    )
    tracks = "no tracks" if part.track_ids is None else "tracks"
    if part.accelerations is not None:
        tracks += ", accelerations"
    return f"{part.dim}D, {counted(part.n_components, 'component')}, {tracks}, units {units}"


def _joined(paths: list[Path], parts: list[Particles]) -> Particles:
    """Segments of one record if they follow one another, and runs if not."""
    for path, part in zip(paths, parts, strict=True):
        if _contents(part) != _contents(parts[0]):
            raise InputError(
                f"{path}: its particles ({_contents(part)}) are not like those of "
                f"{paths[0].name} ({_contents(parts[0])})"
            )
    ordered = sorted(parts, key=lambda part: part.times[0])
    if all(
        before.times[-1] < after.times[0] and before.metadata.runs == after.metadata.runs
        for before, after in pairwise(ordered)
    ):
        return Particles.join(ordered)
    clocks = {}
    for name, part in zip(short_names(list(map(str, paths))), parts, strict=True):
        for segment in run_slices(part.times, part.metadata.runs):
            times = part.times[segment]
            if begun := [run for run in part.metadata.runs if run.start <= times[0]]:
                clocks[f"{name}: {begun[-1].name}"] = times - begun[-1].shift
            else:
                clocks[name] = times
    times, runs = on_one_axis(clocks)
    ids = [part.track_ids.rows for part in parts if part.track_ids is not None]
    highest = max((int(own[rows].max()) for own in ids for rows in slabs(own.shape)), default=0)
    placed = []
    for at, own_times in enumerate(np.split(times, np.cumsum(list(map(len, parts)))[:-1])):
        if (tracks := parts[at].track_ids) is not None:
            distinct = partial(distinct_ids, run=at, highest=highest)
            tracks = Ragged(mapped(tracks.rows, distinct), tracks.offsets)
        placed.append(replace(parts[at], times=own_times, track_ids=tracks))
    synthetic = any(part.metadata.synthetic for part in parts)
    metadata = replace(parts[0].metadata, runs=runs, synthetic=synthetic)
    return replace(Particles.join(placed), metadata=metadata)
