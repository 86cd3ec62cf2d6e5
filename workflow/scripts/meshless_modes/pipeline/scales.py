"""What a user lays over a fitted field: the components' weights, and a reference for its labels."""

from dataclasses import dataclass

from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.model.quantities import Weights, checked_weights


@dataclass(frozen=True)
class Scales:
    """They change no coefficient, so a change of them needs no new fit."""

    weights: Weights | None = None
    reference_length: float | None = None
    reference_speed: float | None = None

    def check(self, particles: Particles) -> None:
        if self.weights is not None:
            checked_weights(self.weights, particles.metadata, particles.n_components)

    def applied(self, field: Field) -> Field:
        if self.weights is not None:
            field = field.with_weights(self.weights)
        if self.reference_length is not None:
            field = field.with_reference(self.reference_length, self.reference_speed)
        return field


UNSCALED = Scales()
