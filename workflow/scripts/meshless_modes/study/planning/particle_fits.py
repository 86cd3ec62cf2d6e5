"""The fits of a `particles` case: of the whole record, and of its sweep. Each has a folder."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from meshless_modes.fitting import methods
from meshless_modes.fitting.options import PAPER, Options
from meshless_modes.pipeline.sweep.plan import SWEPT_SETTINGS, Plan, ThinnedFit
from meshless_modes.study.planning.labels import Sample
from meshless_modes.study.planning.plan import Case

FIT_KEYS = ("method", "subtract_mean", "drop_ghosts", "smooth_tracks", "occupancy", "fill_voids")
DEFAULTS = vars(Options()) | vars(PAPER)
# The settings that `auto` and only one other method read.
READ_BY = dict.fromkeys([*SWEPT_SETTINGS, "solver"], methods.PAPER) | {"viscosity": "navier-stokes"}


def configured(case: Case) -> dict[str, Any]:
    """The arguments of `Options.of` that the config gives."""
    return {key: case.settings[key] for key in FIT_KEYS} | case.regression_settings


def fit_arguments(case: Case, thinned: ThinnedFit | None = None) -> dict[str, Any]:
    """The method, and those of the other arguments that it reads and that are no defaults."""
    given = configured(case)
    if thinned is not None:
        given |= {"method": thinned.method, **thinned.changed}
    method = given["method"]
    return {"method": method} | {
        key: value
        for key, value in sorted(given.items())
        if value != DEFAULTS[key] and method in (READ_BY.get(key, method), methods.AUTO)
    }


def fit_label(arguments: Mapping[str, Any]) -> str:
    """The name of a fit's folder, such as `kriging` or `snapshot-ridge-0.1`."""
    parts = [f"{key}-{value}" for key, value in arguments.items() if key != "method"]
    return re.sub(r"[^a-z0-9.+-]+", "_", "-".join([arguments["method"], *parts]).lower())


def thinned_fits(case: Case) -> dict[Path, ThinnedFit]:
    """The fits of the case's sweep, by their folders. None, if it only repeats the whole fit."""
    sweep, options = case.config["sweep"], Options.of(**configured(case))
    settings = {setting: sweep[setting] for setting in SWEPT_SETTINGS}
    plan = Plan(case.k, sweep["draws"], sweep["method"], settings, case.settings["sweep_k"])
    fits = plan.fits(options)
    if fits == [ThinnedFit(1, 0, options.method)]:
        return {}
    return {
        case.folder / str(Sample(fit.k, fit.draw)) / fit_label(fit_arguments(case, fit)): fit
        for fit in fits
    }
