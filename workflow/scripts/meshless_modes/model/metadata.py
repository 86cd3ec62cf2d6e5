"""What travels with the numbers, from the particles to the modes."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from meshless_modes.model.runs import Run
from meshless_modes.support.errors import InputError, check_positive
from meshless_modes.support.hdf5 import Stored


@dataclass
class Metadata(Stored):
    """Units, names and provenance. An empty string or tuple means unknown.

    `time_unit` is "frame" where the data has no clock. `settings` maps each step that has run to
    the settings that it used, as JSON values. `runs` is empty for a record of one run.
    `value_units` holds each component's unit, where they do not share one `value_unit`.
    The reference length, in `length_unit`, and speed, in that over `time_unit`, change no value.
    With them, figures read x/D and the Strouhal number. `reference_name` is that D.
    """

    kind = "metadata"

    length_unit: str = ""
    time_unit: str = ""
    value_unit: str = ""
    axes: tuple[str, ...] = ()
    components: tuple[str, ...] = ()
    synthetic: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    runs: tuple[Run, ...] = ()
    value_units: tuple[str, ...] = ()
    reference_length: float | None = None
    reference_speed: float | None = None
    reference_name: str = "D"

    def __post_init__(self) -> None:
        for name in ("reference_length", "reference_speed"):
            if (value := getattr(self, name)) is not None:
                check_positive(name, value)
        if self.reference_speed is not None and self.reference_length is None:
            raise InputError("a reference speed needs a reference length, as in St = f D / U")

    @property
    def reference_time(self) -> float | None:
        """The reference length over the speed. A frequency times this is its Strouhal number."""
        if self.reference_length is None or self.reference_speed is None:
            return None
        return self.reference_length / self.reference_speed

    def with_reference(self, length: float, speed: float | None = None, name: str = "D") -> Self:
        return replace(self, reference_length=length, reference_speed=speed, reference_name=name)

    def after(self, step: str, **settings: Any) -> Self:
        """A copy that records one more step."""
        return replace(self, settings={**self.settings, step: settings})
