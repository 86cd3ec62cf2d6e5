# A user's own particles again, from fewer of their tracks: how many does the flow need?

from functools import cache

from meshless_modes.study.planning.particle_fits import configured
from meshless_modes.study.planning.particle_fits import fit_arguments
from meshless_modes.study.planning.particle_fits import thinned_fits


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


rule fit_thinned:
    """Fit one track in k, and keep its leading modes and what it predicts of held-out tracks."""
    input:
        particles=RESULTS / "{case}/measured/particles.h5",
        domain=RESULTS / "{case}/measured/domain.h5",
        inspection=ancient(RESULTS / "{case}/measured/inspection"),
    output:
        outcome=RESULTS / "{case}/{sample}/{setting,[^/]+}/outcome.h5",
    log:
        LOGS / "fit_thinned/{case}/{sample}/{setting}.log",
    conda:
        ENVIRONMENT
    threads: threads_of("fit_thinned")
    resources:
        mem_mb=memory_of("fit_thinned"),
        runtime=runtime_of("fit_thinned"),
    params:
        fit=planned_fit,
        weights=particles_setting("weights"),
        seed=config["seed"],
        code=script_hash("fit_thinned"),
    script:
        "../scripts/fit_thinned.py"


rule score_sweep:
    """The errors of those fits, at the held-out tracks and against the whole record's modes."""
    input:
        particles=RESULTS / "{case}/measured/particles.h5",
        domain=RESULTS / "{case}/measured/domain.h5",
        field=RESULTS / "{case}/measured/rbf/field.h5",
        correlation=RESULTS / "{case}/measured/rbf/correlation.h5",
        outcomes=outcomes_of_sweep,
    output:
        table=RESULTS / "{case}/measured/sweep/errors.csv",
        figure=RESULTS / "{case}/measured/sweep/sweep.png",
        sections=RESULTS / "{case}/measured/sweep/sections.json",
    log:
        LOGS / "score_sweep/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("score_sweep"),
        runtime=runtime_of("score_sweep"),
    params:
        fits=lambda wildcards: [vars(fit) for fit in sweep_of(wildcards.case).values()],
        arguments=lambda wildcards: configured(study[wildcards.case]),
        seed=config["seed"],
        figures=figure_settings,
        code=script_hash("score_sweep", *ANY_FIELD),
    script:
        "../scripts/score_sweep.py"
