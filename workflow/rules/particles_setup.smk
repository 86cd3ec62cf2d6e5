# What the rules of a `particles` case share. It defines no rule.

import re
from functools import cache

from meshless_modes.pipeline.derived.table import DERIVED
from meshless_modes.pipeline.derived.table import files_of
from meshless_modes.pipeline.derived.table import needs_pressure
from meshless_modes.study.planning.arguments import READING_KEYS
from meshless_modes.study.planning.arguments import SCALE_KEYS
from meshless_modes.study.planning.arguments import derived_of
from meshless_modes.study.planning.particle_fits import configured
from meshless_modes.study.planning.particle_fits import fit_arguments
from meshless_modes.study.planning.particle_fits import fit_label
from meshless_modes.study.planning.particle_fits import thinned_fits

PARTICLE_TARGETS = [
    case.folder / "measured" / name
    for case in study.particle_cases
    for name in ("index.html", "summary.json")
]
FITTED = RESULTS / "{case}/measured/rbf"
# Every fit has a folder that is named by its settings, so that none replaces another.
FIT_LABELS = {name: fit_label(fit_arguments(study[name])) for name in config["cases"]}


wildcard_constraints:
    fit="|".join(map(re.escape, FIT_LABELS.values())),


def arguments_of_fit(wildcards):
    if wildcards.get("fit") not in (None, FIT_LABELS[wildcards.case]):
        raise InputError(f"the fit of {wildcards.case} is {FIT_LABELS[wildcards.case]}")
    return fit_arguments(study[wildcards.case])


def fitted_chunks(wildcards):
    total = study[wildcards.case].n_fit_jobs
    pattern = rules.fit_share.output.coefficients
    return expand(pattern, share=range(1, total + 1), total=total, **wildcards)


@cache
def sweep_of(name):
    return thinned_fits(study[name])


def sweep_files(name):
    """All are named, or Snakemake would not make a deleted one again."""
    return expand(rules.score_sweep.output, case=name) if sweep_of(name) else []


def sweep_sections(wildcards):
    return [rules.score_sweep.output.sections] if sweep_of(wildcards.case) else []


def planned_fit(wildcards):
    case = study[wildcards.case]
    fit = sweep_of(case.name)[case.folder / wildcards.sample / wildcards.setting]
    return {"k": fit.k, "draw": fit.draw, "arguments": fit_arguments(case, fit)}


def outcomes_of_sweep(wildcards):
    if not (folders := sweep_of(wildcards.case)):
        raise InputError(f"{wildcards.case} is not swept: give it k, such as [1, 4, 16]")
    return [folder / "outcome.h5" for folder in folders]


def figure_settings(wildcards):
    """The arguments of `figure_output`. A gridded case's figures are the paper's."""
    settings = study[wildcards.case].settings
    if settings["source"] != "particles":
        return {}
    return {"formats": settings["figures"], "width": settings["figure_width"]}


def derived_arguments(wildcards):
    case, name = study[wildcards.case], wildcards.derived
    if name not in (chosen := derived_of(case)):
        raise WorkflowError(f"config: cases.{case.name}.{name}: set it, to get that result")
    return chosen[name]


def derived_inputs(wildcards):
    """What a result reads beside the field."""
    arguments = derived_arguments(wildcards)
    inputs = nameable(files_of({wildcards.derived: arguments}))
    if DERIVED[wildcards.derived].uses_pod:
        inputs.append(FITTED / "pod.h5")
    if needs_pressure(arguments):
        inputs.append(FITTED / "pressure")
    return inputs


def derived_folders(wildcards):
    return [FITTED / name for name in derived_of(study[wildcards.case])]
