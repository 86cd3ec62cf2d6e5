"""The arguments that a case's config gives to each decomposition and derived result."""

from pathlib import Path
from typing import Any

from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.pipeline.derived.table import KEYS, chosen_results
from meshless_modes.study.planning.plan import Case

READING_KEYS = (
    *("dt", "format", "columns", "units", "unwrap", "mend"),
    *("stretch", "snapshots", "reject_outliers"),
)
SCALE_KEYS = ("weights", "reference_length", "reference_speed")
FITTED_FIELD = "measured/rbf/field.h5"


def arguments_of(name: str, case: Case) -> dict[str, Any]:
    """Frequencies are as the config gives them. Only a `particles` case heeds `energy`."""
    settings = case.settings
    energy = settings["energy"] if case.source == "particles" else None
    shared = {"energy": energy, "spatial_band": settings["band"]}
    taken = DECOMPOSITIONS[name].shared
    return settings[name] | {key: value for key, value in shared.items() if key in taken}


def derived_of(case: Case) -> dict[str, dict[str, Any]]:
    """Of each result that a `particles` case asks for. `compare` may name another case."""
    settings = {key: case.settings[key] for key in KEYS}
    if settings["compare"] in case.config["cases"]:
        settings["compare"] = Case(settings["compare"], case.config).folder / FITTED_FIELD
    listed = {name: arguments_of(name, case) for name in {"pod", *case.config["decompositions"]}}
    viscosity = case.regression_settings.get("viscosity")
    return chosen_results(settings, viscosity, listed, Path(case.config["data_folder"]))
