# A user's fitted field to the results that are derived from it. One rule makes any of them.


rule derive_result:
    """The files, tables and figures of one derived result, such as the pressure."""
    input:
        field=FITTED / "field.h5",
        others=derived_inputs,
    output:
        folder=directory(FITTED / "{derived}"),
    log:
        LOGS / "derive_result/{case}/{derived}.log",
    wildcard_constraints:
        derived="|".join(DERIVED),
    conda:
        ENVIRONMENT
    threads: threads_of("derive_result")
    resources:
        mem_mb=memory_of("derive_result"),
        runtime=runtime_of("derive_result"),
    params:
        arguments=derived_arguments,
        path=record_path,
        reading=case_settings(*READING_KEYS),
        figures=figure_settings,
        code=script_hash("derive_result", *ANY_MODES),
    script:
        "../scripts/derive_result.py"
