"""The first step: a user's files to particles, checked against themselves."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from meshless_modes.model.particles import Particles
from meshless_modes.pipeline.recorded_warnings import recording, with_warnings
from meshless_modes.preparation.checks.record import check_record
from meshless_modes.preparation.outliers import reject_outliers
from meshless_modes.readers.read import read_particles, source_files


@dataclass(frozen=True)
class Source:
    """What to read, as `read_particles` takes it. `most_snapshots` shortens `snapshots`."""

    path: str | list[str]
    dt: float | None = None
    format: str | None = None
    columns: Mapping[str, Any] | None = None
    units: Mapping[str, str] | None = None
    unwrap: bool = True
    snapshots: slice | None = None
    most_snapshots: int | None = None
    mend: bool = True
    reject_outliers: bool = False

    @classmethod
    def of_case(cls, path: str, settings: Mapping[str, Any]) -> Self:
        """From a study's case. Its `stretch` and `snapshots` have other names here."""
        same = {
            key: value for key, value in settings.items() if key not in ("stretch", "snapshots")
        }
        stretch = settings["stretch"] and slice(*settings["stretch"])
        return cls(path, **same, snapshots=stretch, most_snapshots=settings["snapshots"])

    def files(self) -> list[Path]:
        return source_files(self.path, format=self.format, columns=self.columns)

    def read(self, store: Path) -> Particles:
        with recording() as warned:
            particles = read_particles(
                self.path,
                self.dt,
                format=self.format,
                columns=self.columns,
                units=self.units,
                unwrap=self.unwrap,
                snapshots=self.snapshots,
                store=store,
            )
            for doubt in particles.metadata.settings["read"].get("warnings", ()):
                warnings.warn(doubt, stacklevel=2)
            if self.most_snapshots:
                particles = particles.part(slice(self.most_snapshots))
            particles = check_record(particles, mend=self.mend)
            if self.reject_outliers:
                particles = reject_outliers(particles)
        return with_warnings(particles, warned)
