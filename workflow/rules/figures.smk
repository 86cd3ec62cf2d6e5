# Modes and errors to figures, those to the paper's claims, and all of it to the report.

import re

from meshless_modes.study.figures.catalogue import detailed_recipes
from meshless_modes.study.figures.catalogue import recipes

FIGURES = recipes(study)
DRAWS = {(one.name, str(one.draw)): one for case in study.cases for one in case.further_draws}
DRAWN = {key: list(detailed_recipes([case]).values()) for key, case in DRAWS.items()}
# Each is named, because Snakemake does not make again a deleted file that is only an intermediate.
FIGURE_TARGETS = [
    *(RESULTS / f"figures/{name}.{suffix}" for name in FIGURES for suffix in ("png", "pdf", "npz")),
    *(RESULTS / name for name in ("errors.csv", "claims.csv", "pages/provenance.html")),
]


report: "../report/study.rst"


rule draw_figure:
    """One figure, and the numbers that it draws."""
    input:
        lambda wildcards: FIGURES[wildcards.figure].inputs,
    output:
        png=report(
            RESULTS / "figures/{figure}.png",
            caption="../report/figure.rst",
            category=lambda wildcards: (
                "Figures" if wildcards.figure.startswith("fig") else "Further figures"
            ),
            labels={"figure": "{figure}"},
        ),
        pdf=RESULTS / "figures/{figure}.pdf",
        numbers=RESULTS / "figures/{figure}.npz",
    log:
        LOGS / "draw_figure/{figure}.log",
    wildcard_constraints:
        figure="|".join(map(re.escape, FIGURES)),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=15,
    params:
        settings=lambda wildcards: FIGURES[wildcards.figure].settings,
        code=lambda wildcards: script_hash(
            "draw_figure", FIGURES[wildcards.figure].module, *ANY_MODES
        ),
    script:
        "../scripts/draw_figure.py"


rule measure_draw:
    """The numbers of the figures again, on other particles."""
    input:
        lambda wildcards: [file for one in DRAWN[tuple(wildcards)] for file in one.inputs],
    output:
        folder=directory(RESULTS / r"{case}/draw{draw,\d+}/numbers"),
    log:
        LOGS / "measure_draw/{case}/{draw}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=15,
    params:
        settings=lambda wildcards: DRAWN[tuple(wildcards)][0].settings,
        code=lambda wildcards: script_hash(
            "measure_draw", *(one.module for one in DRAWN[tuple(wildcards)]), *ANY_MODES
        ),
    script:
        "../scripts/measure_draw.py"


rule score_draw:
    """The errors of K again, on other particles, in the one norm that the claims use."""
    input:
        fields=lambda wildcards: [
            folder / "field.h5" for folder, _ in DRAWS[tuple(wildcards)].fits()
        ],
        record_correlation=RESULTS / "{case}/gridded/correlation.h5",
        reference=rules.measure_reference.output.reference,
    output:
        table=RESULTS / r"{case}/draw{draw,\d+}/errors.csv",
    log:
        LOGS / "score_draw/{case}/{draw}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("score_draw"),
        runtime=runtime_of("score_draw"),
    params:
        rows=lambda wildcards: [row for _, row in DRAWS[tuple(wildcards)].fits()],
        code=script_hash("score_draw", *ANY_FIELD),
    script:
        "../scripts/score_draw.py"


rule judge_claims:
    """A verdict on each checkable statement of the paper."""
    input:
        errors=rules.tabulate_errors.output.table,
        numbers=expand(rules.draw_figure.output.numbers, figure=FIGURES),
        draws=[case.tables / name for case in DRAWS.values() for name in ("numbers", "errors.csv")],
    output:
        table=RESULTS / "claims.csv",
        markdown=RESULTS / "claims.md",
        html=report(
            RESULTS / "pages/claims.html",
            caption="../report/claims.rst",
            category="Claims and errors",
            labels={"page": "The paper's claims"},
        ),
    log:
        LOGS / "judge_claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=script_hash("judge_claims"),
    script:
        "../scripts/judge_claims.py"


rule describe_run:
    """Pages of the errors, of each rule's time and memory, and of what the study ran on."""
    input:
        errors=rules.tabulate_errors.output.table,
        # Timed last, once every other job has written its log.
        claims=rules.judge_claims.output.table,
        figures=expand(rules.draw_figure.output.png, figure=FIGURES),
    output:
        errors=report(
            RESULTS / "pages/errors.html",
            caption="../report/errors.rst",
            category="Claims and errors",
            labels={"page": "Table of errors"},
        ),
        timings=report(
            RESULTS / "pages/timings.html",
            caption="../report/timings.rst",
            category="The run",
            labels={"page": "Timings"},
        ),
        provenance=report(
            RESULTS / "pages/provenance.html",
            caption="../report/provenance.rst",
            category="The run",
            labels={"page": "Provenance"},
        ),
    log:
        LOGS / "describe_run.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        config=config,
        code=script_hash("describe_run"),
    script:
        "../scripts/describe_run.py"
