# A user's own particles again, from fewer of their tracks: how many does the flow need?


rule fit_thinned:
    """Fit one track in k, and keep its leading modes and what it predicts of held-out tracks."""
    input:
        particles=RESULTS / "{case}/measured/particles.h5",
        domain=RESULTS / "{case}/measured/domain.h5",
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
