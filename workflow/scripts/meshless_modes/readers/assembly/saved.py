"""Files that `Particles.save` wrote."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.model.runs import run_slices
from meshless_modes.readers.assembly.quantities import speed_unit
from meshless_modes.readers.assembly.runs import distinct_ids, on_one_axis, short_names
from meshless_modes.readers.raw.units import FRAME
from meshless_modes.support.arrays import mapped, slabs
from meshless_modes.support.checkpoints import reopened
from meshless_modes.support.errors import InputError


def read_saved(paths: list[Path], dt: float | None) -> tuple[Particles, dict[str, Any]]:
    """The particles as they were saved, and the facts about them for `settings["read"]`."""
    parts = [reopened(path) for path in paths]
    particles = parts[0] if len(parts) == 1 else _joined(paths, parts)
    earlier = [part.metadata.settings.get("read", {}) for part in parts]
    facts = {"columns": {}, "axes": "", "clock": "", "dropped": {}, "notes": []} | {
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
    runs = tuple(replace(run, start=run.start * dt, shift=run.shift * dt) for run in metadata.runs)
    return Particles(
        particles.times * dt,
        particles.positions,
        values,
        track_ids=particles.track_ids,
        metadata=replace(metadata, time_unit="s", runs=runs),
    )


def _contents(part: Particles) -> str:
    about = part.metadata
    units = ", ".join(
        unit or "none" for unit in (about.length_unit, about.time_unit, about.value_unit)
    )
    tracks = "no tracks" if part.track_ids is None else "tracks"
    return f"{part.dim}D, {part.n_components} components, {tracks}, units {units}"


def _joined(paths: list[Path], parts: list[Particles]) -> Particles:
    """Stretches of one record if they follow one another, and runs if not."""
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
        for stretch in run_slices(part.times, part.metadata.runs):
            times = part.times[stretch]
            if begun := [run for run in part.metadata.runs if run.start <= times[0]]:
                clocks[f"{name}: {begun[-1].name}"] = times - begun[-1].shift
            else:
                clocks[name] = times
    times, runs = on_one_axis(clocks)
    ids = None
    if tracks := [part.track_ids for part in parts if part.track_ids is not None]:
        every = Ragged.join(tracks).rows
        highest = max(int(every[rows].max()) for rows in slabs(every.shape))
        distinct = [
            Ragged(mapped(own.rows, partial(distinct_ids, run=at, highest=highest)), own.offsets)
            for at, own in enumerate(tracks)
        ]
        ids = Ragged.join(distinct)
    return Particles(
        times,
        Ragged.join([part.positions for part in parts]),
        Ragged.join([part.values for part in parts]),
        track_ids=ids,
        metadata=replace(
            parts[0].metadata, runs=runs, synthetic=any(part.metadata.synthetic for part in parts)
        ),
    )
