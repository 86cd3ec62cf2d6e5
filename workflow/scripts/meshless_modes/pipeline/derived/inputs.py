"""What a derived result is checked against, and what it is made from."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles
from meshless_modes.pipeline.reading import Source
from meshless_modes.support.checkpoints import reopened
from meshless_modes.support.errors import InputError


@dataclass(frozen=True)
class Record:
    """What is known before the fit. `times` are those of the snapshots that hold particles."""

    source: Source
    times: np.ndarray
    n_components: int
    metadata: Metadata
    domain: Domain

    @classmethod
    def of(cls, source: Source, particles: Particles, domain: Domain) -> Self:
        times = particles.times[particles.counts > 0]
        return cls(source, times, particles.n_components, particles.metadata, domain)


@dataclass(frozen=True)
class Fitted:
    """A fitted record. `folder` holds its field.h5, its pod.h5 and the earlier derived results."""

    source: Source
    folder: Path

    @cached_property
    def field(self) -> Field:
        return reopened(self.folder / "field.h5")

    def pod(self, needed: list[int] | None = None) -> Modes:
        """`needed`: the indices of modes that it must have kept."""
        modes = reopened(self.folder / "pod.h5")
        if needed and max(needed) >= len(modes):
            raise InputError(f"it needs mode {max(needed) + 1}, and POD has kept {len(modes)}")
        return modes

    def labelled_alike(self, other: Field) -> Field:
        """With this field's reference length and speed, if it has them."""
        length, speed = self.field.metadata.reference_length, self.field.metadata.reference_speed
        return other if length is None else other.with_reference(length, speed)


def stored_field(path: Path) -> Field:
    """A field that the user names."""
    if not isinstance(field := reopened(path), Field):
        raise InputError(f"{path} holds no field: give another run's field.h5, or its folder")
    return field
