"""The names of a study's folders, which spell out whatever departs from its baseline."""

import re
from dataclasses import dataclass
from typing import Any, Self

from meshless_modes.pipeline.sweep.plan import SWEPT_SETTINGS

NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"
SAMPLE = rf"k({NUMBER})(?:_draw(\d+))?(?:_noise({NUMBER}))?(?:_(advected))?"
BASIS_SETTINGS = ("points_per_centre", "points_per_function")
VARIANT = rf"(?:-(?:{'|'.join(SWEPT_SETTINGS)})-(?:{NUMBER}|auto))?"


def number(text: str) -> float:
    """The number that a label spells; a whole one as an int, as the config has it."""
    value = float(text)
    return int(value) if value.is_integer() else value


@dataclass(frozen=True)
class Sample:
    """One way of drawing particles from a record, such as `k4` or `k4_draw1_noise0.1_advected`."""

    k: float
    draw: int = 0
    noise: float = 0
    sampling: str = "random"

    @classmethod
    def parse(cls, label: str) -> Self:
        match = re.fullmatch(SAMPLE, label)
        if match is None:
            raise ValueError(f"{label!r} does not name a sample")
        k, draw, noise, sampling = match.groups()
        return cls(number(k), int(draw or 0), number(noise or "0"), sampling or "random")

    def __str__(self) -> str:
        return (
            f"k{number(str(self.k))}"
            + (f"_draw{self.draw}" if self.draw else "")
            + (f"_noise{self.noise}" if self.noise else "")
            + (f"_{self.sampling}" if self.sampling != "random" else "")
        )


def variant_label(setting: str, value: float | str) -> str:
    """What follows `rbf` in the name of a regression with one setting changed: `-ridge-0.1`."""
    return f"-{setting}-{value}"


def variant_settings(label: str) -> dict[str, Any]:
    """The setting that a `variant_label` changes; none for the empty label."""
    if not label:
        return {}
    _, setting, value = label.split("-", 2)
    return {setting: value if value == "auto" else number(value)}


def basis_variant(label: str) -> str:
    """`label` if it changes the basis. Regressions that differ only in their ridge share one."""
    return label if set(variant_settings(label)) <= set(BASIS_SETTINGS) else ""


def chunk_slice(label: str) -> slice:
    """The snapshots of a chunk such as `0-1000`."""
    return slice(*map(int, label.split("-")))
