"""Mistakes in a config that can be seen before any job starts."""

import psutil

from meshless_modes.fitting.rbf.basis import FEWEST_PARTICLES
from meshless_modes.study.demands import STAGES, demand
from meshless_modes.study.plan import Case, Study
from meshless_modes.support.errors import InputError

SHORTEST_RECORD = 8


def check_study(study: Study) -> None:
    """Raise an InputError that names the first setting that cannot work."""
    for case in (*study.cases, *study.particle_cases):
        _check_settings(case)
        if case.path is not None and not case.files:
            raise _mistake(case, "path", f"{case.path} holds no data")
    for case in study.cases:
        _check_against_record(case)


def check_memory(study: Study) -> None:
    """Refuse a run on this machine if one of its jobs cannot fit."""
    total_mb = psutil.virtual_memory().total / 1e6
    for case in study.cases:
        densest = {"case": case.name, "k": str(case.k[0])}
        for stage in STAGES:
            if stage == "regress_pooled":
                if not case.pooled_k:
                    continue
                needed = demand(stage, study, densest | {"k": str(case.pooled_k[0])}).mem_mb
            else:
                needed = demand(stage, study, densest).mem_mb
            if needed > total_mb:
                raise InputError(
                    f"{case.name}: {stage} needs about {needed / 1e3:.1f} GB of memory and this "
                    f"machine has {total_mb / 1e3:.1f} GB: lower cases.{case.name}.snapshots, "
                    "raise the smallest k, or run on a cluster (docs/performance.md)"
                )


def _check_settings(case: Case) -> None:
    settings = case.settings
    if case.path is None and case.source in ("airfoil", "gridded", "particles"):
        raise _mistake(case, "path", f"a case whose source is {case.source} needs one")
    if case.synthetic and settings["path"] is not None:
        raise _mistake(case, "path", f"{case.source} reads no file: set the case's source as well")
    if settings["band"] and settings["band"][0] >= settings["band"][1]:
        raise _mistake(case, "band", "give the lower frequency first")
    if settings["sieber"]["window"] == "fir" and settings["sieber"]["cutoff"] is None:
        raise _mistake(case, "sieber.cutoff", "the window fir needs one")
    edges = settings["mpod"]["band_edges"] or []
    if edges != sorted(set(edges)):
        raise _mistake(case, "mpod.band_edges", "they must increase")


def _check_against_record(case: Case) -> None:
    settings, size = case.settings, case.size
    if (count := case.particle_count(case.k[-1])) < FEWEST_PARTICLES:
        raise _mistake(
            case,
            "k",
            f"k = {case.k[-1]} leaves {count} particles of {size.n_points} grid points, and a "
            f"regression needs {FEWEST_PARTICLES}: keep k at {size.n_points // FEWEST_PARTICLES} "
            "or less",
        )
    if size.n_snapshots < SHORTEST_RECORD:
        raise _mistake(case, "snapshots", f"a study needs at least {SHORTEST_RECORD}")
    for key, value, most in [
        ("towne.block_size", settings["towne"]["block_size"], size.n_snapshots),
        ("dmd.rank", settings["dmd"]["rank"], size.n_snapshots - 1),
        ("welch_segment", settings["welch_segment"], size.n_snapshots),
        ("sieber.filter_length", settings["sieber"]["filter_length"], size.n_snapshots),
    ]:
        if value is not None and value > most:
            raise _mistake(
                case,
                key,
                f"{value} is too much for {size.n_snapshots} snapshots: use {most} or less",
            )


def _mistake(case: Case, key: str, cause: str) -> InputError:
    return InputError(f"config: cases.{case.name}.{key}: {cause}")
