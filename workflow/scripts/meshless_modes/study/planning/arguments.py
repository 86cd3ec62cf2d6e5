"""The arguments that a case's config gives to each decomposition."""

from typing import Any

from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.study.planning.plan import Case


def arguments_of(name: str, case: Case) -> dict[str, Any]:
    """Frequencies are as the config gives them. Only a `particles` case heeds `energy`."""
    settings = case.settings
    energy = settings["energy"] if case.source == "particles" else None
    shared = {"energy": energy, "spatial_band": settings["band"]}
    taken = DECOMPOSITIONS[name].shared
    return settings[name] | {key: value for key, value in shared.items() if key in taken}
