"""What travels with the numbers, from the particles to the modes."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from meshless_modes.model.runs import Run
from meshless_modes.support.hdf5 import Stored


@dataclass
class Metadata(Stored):
    """Units, names and provenance. An empty string or tuple means unknown.

    `time_unit` is "frame" where the data has no clock. `settings` maps each step that has run to
    the settings that it used, as JSON values. `runs` is empty for a record of one run.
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

    def after(self, step: str, **settings: Any) -> Self:
        """A copy that records one more step."""
        return replace(self, settings={**self.settings, step: settings})
