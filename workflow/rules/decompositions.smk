# Fields to modes. No rule here knows how its field was made.


rule compute_pod:
    """Proper orthogonal decomposition."""
    input:
        field=RESULTS / "{case}/{field}/field.h5",
        correlation=RESULTS / "{case}/{field}/correlation.h5",
    output:
        modes=RESULTS / "{case}/{field}/pod.h5",
    log:
        LOGS / "compute_pod/{case}/{field}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("compute_pod"),
        runtime=runtime_of("compute_pod"),
    params:
        arguments=arguments_for("pod"),
        code=script_hash("compute_pod", *ANY_FIELD),
    script:
        "../scripts/compute_pod.py"


rule compute_sieber:
    """Spectral POD of Sieber et al."""
    input:
        field=RESULTS / "{case}/{field}/field.h5",
        correlation=RESULTS / "{case}/{field}/correlation.h5",
    output:
        modes=RESULTS / "{case}/{field}/sieber.h5",
    log:
        LOGS / "compute_sieber/{case}/{field}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("compute_sieber"),
        runtime=runtime_of("compute_sieber"),
    params:
        arguments=arguments_for("sieber"),
        code=script_hash("compute_sieber", *ANY_FIELD),
    script:
        "../scripts/compute_sieber.py"


rule compute_mpod:
    """Multi-scale POD."""
    input:
        field=RESULTS / "{case}/{field}/field.h5",
        correlation=RESULTS / "{case}/{field}/correlation.h5",
    output:
        modes=RESULTS / "{case}/{field}/mpod.h5",
    log:
        LOGS / "compute_mpod/{case}/{field}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("compute_mpod"),
        runtime=runtime_of("compute_mpod"),
    params:
        arguments=arguments_for("mpod"),
        code=script_hash("compute_mpod", *ANY_FIELD),
    script:
        "../scripts/compute_mpod.py"


rule compute_towne:
    """Spectral POD of Towne et al."""
    input:
        field=RESULTS / "{case}/{field}/field.h5",
    output:
        modes=RESULTS / "{case}/{field}/towne.h5",
    log:
        LOGS / "compute_towne/{case}/{field}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("compute_towne"),
        runtime=runtime_of("compute_towne"),
    params:
        arguments=arguments_for("towne"),
        code=script_hash("compute_towne", *ANY_FIELD),
    script:
        "../scripts/compute_towne.py"


rule compute_dmd:
    """Dynamic mode decomposition."""
    input:
        field=RESULTS / "{case}/{field}/field.h5",
        correlation=RESULTS / "{case}/{field}/correlation.h5",
    output:
        modes=RESULTS / "{case}/{field}/dmd.h5",
    log:
        LOGS / "compute_dmd/{case}/{field}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("compute_dmd"),
        runtime=runtime_of("compute_dmd"),
    params:
        arguments=arguments_for("dmd"),
        code=script_hash("compute_dmd", *ANY_FIELD),
    script:
        "../scripts/compute_dmd.py"
