"""One case of a finished study, as the figures see it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from meshless_modes.exports.plots.style import plain, with_unit
from meshless_modes.model.clock import even_step
from meshless_modes.model.field import Field
from meshless_modes.model.spaces import PointSpace
from meshless_modes.study.figures.numbers import group
from meshless_modes.study.planning.plan import Case

COMPARED = ("binning", "rbf")


@dataclass
class Flow:
    case: Case

    @cached_property
    def record(self) -> Field:
        """The gridded reference, left on disk."""
        return Field.load(self.case.gridded / "field.h5", lazy=True)

    @property
    def grid(self) -> PointSpace:
        assert isinstance(self.record.space, PointSpace)
        return self.record.space

    @property
    def synthetic(self) -> bool:
        return self.record.metadata.synthetic

    @property
    def title(self) -> str:
        name = self.case.name
        return plain(name[0].upper() + name[1:]) + (" (synthetic)" if self.synthetic else "")

    def group(self, method: str = "gridded", k: float | None = None) -> str:
        return group(self.case.name, method, k)

    def fitted(self, name: str) -> Iterator[tuple[str, Path]]:
        """The group of each detailed binned and RBF field, with the path of one of its files."""
        for method in COMPARED:
            for k in self.case.detailed_k:
                yield self.group(method, k), self.case.fitted(k, method) / name

    def fields(self, name: str) -> Iterator[tuple[str, Path]]:
        """The gridded reference, then those of `fitted`."""
        yield self.group(), self.case.gridded / name
        yield from self.fitted(name)

    @property
    def strouhal_factor(self) -> float | None:
        return self.record.metadata.settings["case"]["strouhal_factor"]

    @property
    def step(self) -> float:
        """The time step, in the unit in which frequencies come out as they are drawn."""
        return even_step(self.record.times, "a spectrum") / (self.strouhal_factor or 1)

    def scaled(self, frequencies: np.ndarray) -> np.ndarray:
        """Frequencies as they are drawn: Strouhal numbers, where the case has a scale."""
        return frequencies * (self.strouhal_factor or 1)

    @property
    def frequency_symbol(self) -> str:
        return "St" if self.strouhal_factor else "$f$"

    @property
    def frequency_label(self) -> str:
        unit = "" if self.strouhal_factor else self.record.metadata.time_unit
        return with_unit(self.frequency_symbol, unit and f"1/{unit}")

    def value_label(self, label: str, *, squared: bool = False) -> str:
        """`label` with the unit of the record's values."""
        unit = self.record.metadata.value_unit
        if unit and squared:
            unit = f"{unit}²" if unit.isalpha() else f"({unit})²"
        return with_unit(label, unit)
