"""Names and units for headers and labels, where the data may not give any."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import frequency_unit

LABEL_WIDTH = 10


@dataclass
class Quantity:
    """What an axis shows: the data's numbers over `reference`."""

    name: str
    unit: str
    reference: float = 1.0

    @property
    def label(self) -> str:
        return header(self.name, self.unit)


def aligned(facts: Iterable[tuple[str, str]]) -> str:
    """One fact a line, after its label of a word or two."""
    return "\n".join(f"{label:<{LABEL_WIDTH}} {fact}" for label, fact in facts)


def unaligned(text: str) -> list[tuple[str, str]]:
    """The labels and the facts that `aligned` took."""
    return [(line[:LABEL_WIDTH].strip(), line[LABEL_WIDTH + 1 :]) for line in text.splitlines()]


def header(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def axis_names(metadata: Metadata, dim: int) -> tuple[str, ...]:
    return metadata.axes or tuple("xyz"[:dim])


def space_axes(metadata: Metadata, dim: int) -> list[Quantity]:
    names = axis_names(metadata, dim)
    if (length := metadata.reference_length) is None:
        return [Quantity(name, metadata.length_unit) for name in names]
    return [Quantity(f"{name}/{metadata.reference_name}", "", length) for name in names]


def time_axis(metadata: Metadata) -> Quantity:
    runs = ", runs end to end" if metadata.runs else ""
    if metadata.reference_time is None:
        return Quantity(f"time{runs}", metadata.time_unit)
    return Quantity(f"tU/{metadata.reference_name}{runs}", "", metadata.reference_time)


def frequency_axis(metadata: Metadata) -> Quantity:
    if metadata.reference_time is None:
        return Quantity("frequency", frequency_unit(metadata))
    return Quantity("St", "", 1 / metadata.reference_time)


def rate_unit(metadata: Metadata) -> str:
    return f"1/{metadata.time_unit or 'time unit'}"


def power_unit(unit: str, power: int) -> str:
    """Such as mm^2 or (m/s)^2. Unknown stays unknown."""
    return unit and (f"{unit}^{power}" if unit.isalpha() else f"({unit})^{power}")


def with_superscripts(text: str) -> str:
    """m^2 as m², for a reader. Files keep the first."""
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "^")
    return re.sub(r"(?<=[\w)])\^-?\d+(?!\.\d)", lambda power: power[0].translate(raised), text)


def density_unit(metadata: Metadata) -> str:
    """The unit of a power spectral density."""
    squared = power_unit(metadata.value_unit or "value unit", 2)
    if "weights" in metadata.settings and not metadata.value_unit:
        squared = "1"
    frequency = frequency_unit(metadata)
    return f"{squared}/{frequency}" if frequency.isalpha() else f"{squared}/({frequency})"


def labelled(title: str, metadata: Metadata) -> str:
    return f"{title} (synthetic data)" if metadata.synthetic else title
