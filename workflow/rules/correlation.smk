# Fields to correlation matrices, and those to a table of errors.

FITS = {folder: row for case in study.cases for folder, row in case.fits()}


rule correlate_field:
    """The temporal correlation matrix K."""
    input:
        field=RESULTS / "{case}/{field}/field.h5",
    output:
        correlation=RESULTS / "{case}/{field}/correlation.h5",
    log:
        LOGS / "correlate_field/{case}/{field}.log",
    conda:
        ENVIRONMENT
    threads: threads_of("correlate_field")
    resources:
        mem_mb=memory_of("correlate_field"),
        runtime=runtime_of("correlate_field"),
    params:
        code=script_hash("correlate_field", *ANY_FIELD),
    script:
        "../scripts/correlate_field.py"


rule measure_reference:
    """The norms and amplitudes that every error is relative to."""
    input:
        record=RESULTS / "{case}/gridded/field.h5",
        correlation=RESULTS / "{case}/gridded/correlation.h5",
    output:
        reference=RESULTS / "{case}/gridded/reference.json",
        trapezoid=RESULTS / "{case}/gridded/correlation_trapezoid.h5",
    log:
        LOGS / "measure_reference/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("measure_reference"),
        runtime=runtime_of("measure_reference"),
    params:
        code=script_hash("measure_reference"),
    script:
        "../scripts/measure_reference.py"


rule score_field:
    """The errors of one field against the gridded record."""
    input:
        field=RESULTS / "{case}/{field}/field.h5",
        correlation=RESULTS / "{case}/{field}/correlation.h5",
        record=RESULTS / "{case}/gridded/field.h5",
        record_correlation=RESULTS / "{case}/gridded/correlation.h5",
        reference=rules.measure_reference.output.reference,
        trapezoid=rules.measure_reference.output.trapezoid,
    output:
        scores=RESULTS / "{case}/{field}/scores.json",
    log:
        LOGS / "score_field/{case}/{field}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("score_field"),
        runtime=runtime_of("score_field"),
    params:
        code=script_hash("score_field", *ANY_FIELD),
    script:
        "../scripts/score_field.py"


rule tabulate_errors:
    """One tidy table, with a row for each field."""
    input:
        scores=[folder / "scores.json" for folder in FITS],
    output:
        table=RESULTS / "errors.csv",
    log:
        LOGS / "tabulate_errors.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        rows=list(FITS.values()),
        code=script_hash("tabulate_errors"),
    script:
        "../scripts/tabulate_errors.py"
