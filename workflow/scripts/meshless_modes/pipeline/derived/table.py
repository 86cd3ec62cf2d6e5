"""The table of derived results, and which of them a run asks for. It imports nothing heavy.

A result's name is its flag, its key in a case, its module here and its folder among the results.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from meshless_modes.pipeline.decompositions import Chosen
from meshless_modes.pipeline.derived import arguments
from meshless_modes.pipeline.derived.arguments import Arguments
from meshless_modes.support.errors import InputError

# A sweep has a folder like theirs. It needs the particles, and a study makes it in many jobs.
SWEEP = "sweep"


@dataclass(frozen=True)
class Derivation:
    """What the command line and a study need to know of a derived result.

    options: its further flags and keys. shared: what it takes of the other steps' settings.
    uses_pod: whether it opens POD's modes.
    """

    title: str
    parse: Callable[..., Arguments]
    options: tuple[str, ...] = ()
    shared: tuple[str, ...] = ()
    uses_pod: bool = False


DERIVED = {
    "stresses": Derivation("Reynolds stresses", arguments.stresses),
    "pressure": Derivation(
        "Pressure",
        arguments.pressure,
        ("density", "gravity", "pressure_reference"),
        ("viscosity",),
    ),
    "phase_average": Derivation(
        "Phase average", arguments.phase_average, ("phases",), ("n_modes",), uses_pod=True
    ),
    "compare": Derivation("Another run", arguments.compare, uses_pod=True),
    "extend": Derivation("Extended POD", arguments.extend, uses_pod=True),
    "azimuthal": Derivation("Azimuthal modes", arguments.azimuthal, ("wavenumbers",), ("towne",)),
    "export": Derivation(
        "Time series",
        arguments.export,
        ("export_modes", "export_grid"),
        ("n_modes",),
        uses_pod=True,
    ),
}
KEYS = tuple(key for name, one in DERIVED.items() for key in (name, *one.options))


class BadSetting(InputError):
    """One that no record could take. A flag and a key are spelt apart, so the caller names it."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


class MissingSetting(InputError):
    def __init__(self, key: str, needed: str) -> None:
        super().__init__(f"{key} needs {needed}")
        self.key, self.needed = key, needed


def chosen_results(
    settings: Mapping[str, Any], viscosity: float | str | None, decompositions: Chosen, folder: Path
) -> dict[str, Arguments]:
    """The arguments of each result that is asked for, in the order in which they are made.

    settings: the values of `KEYS`, which are None, False or empty where not given.
    folder: the one from which the names of files count.
    """
    settings = {
        **settings,
        "viscosity": viscosity,
        "n_modes": decompositions["pod"]["n_modes"],
        "towne": decompositions.get("towne"),
    }
    given = {key: value for key, value in settings.items() if not _is_unset(value)}
    needs = [(key, name) for name, one in DERIVED.items() for key in one.options]
    for key, needed in [*needs, ("pressure", "viscosity")]:
        if key in given and needed not in given:
            raise MissingSetting(key, needed)
    chosen = {}
    for name, derivation in DERIVED.items():
        if name in given:
            keys = given.keys() & {*derivation.options, *derivation.shared}
            try:
                chosen[name] = derivation.parse(folder, given[name], **{k: given[k] for k in keys})
            except InputError as error:
                raise BadSetting(name, str(error)) from None
    if needs_pressure(chosen.get("extend", {})) and "pressure" not in chosen:
        raise MissingSetting("extend", "pressure")
    return chosen


def _is_unset(value: Any) -> bool:
    return value is None or value is False or value in ([], ())


def needs_pressure(given: Mapping[str, Any]) -> bool:
    return "pressure" in given.get("quantities", ())


def files_of(chosen: Chosen) -> list[Path]:
    """The user's files that these results read."""
    values = (value for given in chosen.values() for value in given.values())
    lists = (value if isinstance(value, list) else [value] for value in values)
    return [one for listed in lists for one in listed if isinstance(one, Path)]
