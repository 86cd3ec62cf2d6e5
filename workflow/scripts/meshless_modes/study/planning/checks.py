"""Mistakes in a config that can be seen before any job starts."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from meshless_modes.fitting.rbf.basis import FEWEST_PARTICLES
from meshless_modes.pipeline.decompositions import DECOMPOSITIONS, mistakes
from meshless_modes.pipeline.derived.table import BadSetting, MissingSetting
from meshless_modes.study.planning.arguments import derived_of
from meshless_modes.study.planning.config import complete_config
from meshless_modes.study.planning.origins import Origins
from meshless_modes.study.planning.plan import Case, Study
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import in_plain_words

SHORTEST_RECORD = 8
# Snakemake takes {a} in a file's name for a wildcard, and <b> for a path variable.
PLACEHOLDER = re.compile(r"\{.*\}|<[a-z][a-z0-9_]*>", re.DOTALL)


class _Mistake(InputError):
    def __init__(self, case: Case, key: str, cause: str) -> None:
        super().__init__(f"config: cases.{case.name}.{key}: {cause}")
        self.case, self.key = case, key


def checked_study(given: Mapping[str, Any], root: Path) -> tuple[Study, list[str]]:
    """The study that a config asks for, and what to tell the user of its settings.

    Raises an InputError that names the first setting that cannot work.
    """
    study, origins = Study(complete_config(given, root)), Origins(given, root)
    if placeholder := PLACEHOLDER.search(study.config["results"]):
        raise InputError(
            f"config: results: Snakemake cannot write under a name with {placeholder[0]}: "
            "work in that folder instead, with --out or --directory"
        )
    notes = [f"warning: config: {warning}" for warning in origins.ignored(study)]
    try:
        for case in (*study.cases, *study.particle_cases):
            _check_settings(case)
            if case.path is not None and not case.files:
                raise _Mistake(case, "path", f"{case.path} holds no data")
        swept = origins.cases_to_sweep(study)
        for case in study.particle_cases:
            _check_domain(case)
            _check_viscosity(case)
            _check_derived(case)
            if case not in swept:
                case.settings.update(k=[1], sweep_k=[])
            elif case.k[0] < 1:
                raise _Mistake(case, "k", "a sweep keeps one track in k, so k must be 1 or more")
        for case in study.cases:
            if dropped := ", ".join(_drop_inherited(case, origins)):
                notes.append(
                    f"{case.name}: defaults replace what the demo sets too high: {dropped}"
                )
            _check_against_record(case)
    except _Mistake as mistake:
        file = origins.shipped_in(mistake.case, mistake.key)
        raise InputError(f"{mistake} (the value of {file})" if file else str(mistake)) from None
    return study, notes


def _check_settings(case: Case) -> None:
    settings = case.settings
    if case.path is None and case.source in ("airfoil", "gridded", "particles"):
        raise _Mistake(case, "path", f"a case whose source is {case.source} needs one")
    if case.synthetic and settings["path"] is not None:
        raise _Mistake(case, "path", f"{case.source} reads no file: set the case's source as well")
    if settings["band"] and settings["band"][0] >= settings["band"][1]:
        raise _Mistake(case, "band", "give the lower frequency first")
    if settings["towne"]["block_size"] == "auto" and case.source != "particles":
        raise _Mistake(case, "towne.block_size", "fields that are compared need one size, not auto")
    if settings["towne"]["tapers"] and case.source != "particles":
        raise _Mistake(case, "towne.tapers", "the paper's comparison is of Welch's method")
    for name in DECOMPOSITIONS:
        for key, cause in mistakes(settings[name]):
            raise _Mistake(case, f"{name}.{key}", cause)
    if settings["stretch"] and settings["stretch"][0] >= settings["stretch"][1]:
        raise _Mistake(case, "stretch", "give the first snapshot, then a later one to stop before")


def _check_domain(case: Case) -> None:
    from meshless_modes.pipeline.domains.description import parse_domain, read_domain  # pandas

    try:
        if case.domain_file:
            read_domain(case.domain_file)
        elif case.domain:
            parse_domain(case.domain, case.domain_folder)
    except (InputError, OSError) as error:
        raise _Mistake(case, "domain", in_plain_words(error)) from None


def _check_viscosity(case: Case) -> None:
    if (viscosity := case.regression_settings["viscosity"]) is None:
        return
    from meshless_modes.fitting.properties import viscosity_in  # the readers

    try:
        viscosity_in(viscosity)
    except InputError as error:
        owner = f"cases.{case.name}." if "viscosity" in case.settings["regression"] else ""
        raise InputError(f"config: {owner}regression.viscosity: {error}") from None


def _check_derived(case: Case) -> None:
    if case.settings["reference_speed"] and not case.settings["reference_length"]:
        raise _Mistake(case, "reference_speed", "it needs reference_length")
    other = case.config["cases"].get(case.settings["compare"])
    if other and other["source"] != "particles":
        raise _Mistake(case, "compare", "the source of that case must be particles")
    try:
        derived_of(case)
    except MissingSetting as error:
        needed = "regression.viscosity" if error.needed == "viscosity" else error.needed
        raise _Mistake(case, error.key, f"it needs {needed}") from None
    except BadSetting as error:
        raise _Mistake(case, error.key, str(error)) from None


def _check_against_record(case: Case) -> None:
    size = case.size
    if (count := case.particle_count(case.k[-1])) < FEWEST_PARTICLES:
        raise _Mistake(
            case,
            "k",
            f"k = {case.k[-1]} leaves {count} particles of {size.n_points} grid points, and a "
            f"regression needs {FEWEST_PARTICLES}: keep k at {size.n_points // FEWEST_PARTICLES} "
            "or less",
        )
    if size.n_snapshots < SHORTEST_RECORD:
        raise _Mistake(case, "snapshots", f"a study needs at least {SHORTEST_RECORD}")
    if too_long := _too_long(case):
        (key, value, most), *others = too_long
        also = "".join(f", and {limit} or less for {other}" for other, _, limit in others)
        cause = f"{value} is too much for {size.n_snapshots} snapshots: use {most} or less{also}"
        raise _Mistake(case, key, cause)


def _too_long(case: Case) -> list[tuple[str, int, int]]:
    """The settings that need a longer record, each with its value and the most that it can be."""
    settings, count = case.settings, case.size.n_snapshots
    limits = [
        ("towne.block_size", settings["towne"]["block_size"], count),
        ("dmd.rank", settings["dmd"]["rank"], count - 1),
        ("welch_segment", settings["welch_segment"], count),
        ("sieber.filter_length", settings["sieber"]["filter_length"], count),
    ]
    return [(key, value, most) for key, value, most in limits if value is not None and value > most]


def _drop_inherited(case: Case, origins: Origins) -> Iterator[str]:
    """Unset what the demo sets and this record cannot take. Yields each of its settings."""
    if not case.synthetic and origins.is_inherited(case, "points"):
        case.settings["points"] = None  # a real record has its own
    for key, value, _ in _too_long(case):
        if origins.is_inherited(case, key):
            group, _dot, name = key.rpartition(".")
            (case.settings[group] if group else case.settings)[name] = None
            yield f"{key} = {value}"
