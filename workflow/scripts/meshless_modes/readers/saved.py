"""Files that `Particles.save` wrote."""

from dataclasses import replace
from pathlib import Path

import h5py

from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.readers import limits
from meshless_modes.readers.quantities import speed_unit
from meshless_modes.readers.units import FRAME
from meshless_modes.support import storage
from meshless_modes.support.errors import InputError


def recognises(path: Path) -> bool:
    try:
        with h5py.File(path, "r") as file:
            format, kind = (str(file.attrs.get(name)) for name in ("format", "kind"))
    except OSError:
        return False
    if format == storage.FORMAT and kind != Particles.kind:
        raise InputError(f"{path}: is a saved result of the kind {kind!r}, and holds no particles")
    return format == storage.FORMAT


def read_saved(paths: list[Path], dt: float | None) -> Particles:
    """The particles as they were saved. `dt` gives a clock to those that count frames."""
    limits.check_bytes(paths[0], sum(path.stat().st_size for path in paths) / 2)
    parts = [Particles.load(path) for path in paths]
    particles = parts[0] if len(parts) == 1 else Particles.join(parts).select(slice(None))
    if dt is None:
        return particles
    metadata, values = particles.metadata, particles.values
    if metadata.time_unit != FRAME:
        raise InputError(f"{paths[0]}: holds times of its own, so leave dt out")
    if metadata.value_unit.endswith(f"/{FRAME}"):
        values = Ragged(values.rows[:] / dt, values.offsets)
        metadata = replace(metadata, value_unit=speed_unit(metadata.length_unit, "s"))
    return Particles(
        particles.times * dt,
        particles.positions,
        values,
        track_ids=particles.track_ids,
        metadata=replace(metadata, time_unit="s"),
    )
