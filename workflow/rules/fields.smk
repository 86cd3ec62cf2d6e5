# Particles to fields: by binning, by the paper's regression, and by each of the other methods.


rule bin_particles:
    """Average a chunk of particles around each grid point."""
    input:
        particles=RESULTS / "{case}/{sample}/particles.h5",
        record=RESULTS / "{case}/gridded/field.h5",
    output:
        field=temp(RESULTS / "{case}/{sample}/binning/field.{chunk}.h5"),
    log:
        LOGS / "bin_particles/{case}/{sample}/{chunk}.log",
    priority: CHUNK_PRIORITY
    conda:
        ENVIRONMENT
    threads: threads_of("bin_particles")
    resources:
        mem_mb=memory_of("bin_particles"),
        runtime=runtime_of("bin_particles"),
    params:
        settings=config["binning"],
        code=script_hash("bin_particles"),
    script:
        "../scripts/bin_particles.py"


rule join_bins:
    """The chunks, as one field."""
    input:
        chunks=chunks_of(rules.bin_particles.output.field),
    output:
        field=RESULTS / "{case}/{sample}/binning/field.h5",
    log:
        LOGS / "join_bins/{case}/{sample}.log",
    priority: JOIN_PRIORITY
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("join_bins"),
        runtime=runtime_of("join_bins"),
    params:
        # The chunks are gone by the next run, so this rule must notice what would change them.
        chunks=[config["binning"], script_hash("bin_particles")],
        code=script_hash("join_bins"),
    script:
        "../scripts/join_bins.py"


rule place_basis:
    """Choose the centres and the radius for one k."""
    input:
        record=RESULTS / "{case}/gridded/field.h5",
    output:
        basis=RESULTS / "{case}/k{k}/basis{variant}.h5",
    log:
        LOGS / "place_basis/{case}/k{k}{variant}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("place_basis"),
        runtime=runtime_of("place_basis"),
    params:
        n_particles=lambda wildcards: study[wildcards.case].particle_count(float(wildcards.k)),
        settings=regression_settings(*labels.BASIS_SETTINGS),
        code=script_hash("place_basis"),
    script:
        "../scripts/place_basis.py"


rule integrate_gram:
    """The Gram matrix of a basis over its domain."""
    input:
        basis=rules.place_basis.output.basis,
    output:
        space=RESULTS / "{case}/k{k}/gram{variant}.h5",
    log:
        LOGS / "integrate_gram/{case}/k{k}{variant}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("integrate_gram"),
        runtime=runtime_of("integrate_gram"),
    params:
        quadrature=regression_setting("quadrature"),
        code=script_hash("integrate_gram"),
    script:
        "../scripts/integrate_gram.py"


rule select_ridge:
    """The ridge that best predicts held-out particles."""
    input:
        particles=RESULTS / "{case}/{sample}/particles.h5",
        basis=basis_file("basis"),
    output:
        ridge=RESULTS / "{case}/{sample}/rbf{variant}/ridge.json",
    log:
        LOGS / "select_ridge/{case}/{sample}{variant}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("select_ridge"),
        runtime=runtime_of("select_ridge"),
    params:
        code=script_hash("select_ridge"),
    script:
        "../scripts/select_ridge.py"


rule fit_weights:
    """Regress a chunk of particles on the basis."""
    input:
        particles=RESULTS / "{case}/{sample}/particles.h5",
        basis=basis_file("basis"),
        ridge=selected_ridge,
    output:
        weights=RESULTS / "{case}/{sample}/rbf{variant}/weights/{chunk}.h5",
    log:
        LOGS / "fit_weights/{case}/{sample}{variant}/{chunk}.log",
    conda:
        ENVIRONMENT
    threads: threads_of("fit_weights")
    resources:
        mem_mb=memory_of("fit_weights"),
        runtime=runtime_of("fit_weights"),
    params:
        settings=regression_settings("ridge", "solver"),
        code=script_hash("fit_weights"),
    script:
        "../scripts/fit_weights.py"


rule join_weights:
    """The weights and the Gram matrix, as one field."""
    input:
        particles=RESULTS / "{case}/{sample}/particles.h5",
        space=basis_file("gram"),
        chunks=chunks_of(rules.fit_weights.output.weights),
    output:
        field=RESULTS / "{case}/{sample}/rbf{variant}/field.h5",
    log:
        LOGS / "join_weights/{case}/{sample}{variant}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("join_weights"),
        runtime=runtime_of("join_weights"),
    params:
        settings=regression_settings(*labels.BASIS_SETTINGS, "quadrature"),
        code=script_hash("join_weights"),
    script:
        "../scripts/join_weights.py"


for name, method in REGRESS_RULES.items():

    rule:
        """Regress a whole record by one of the methods that the paper does not have."""
        name:
            name
        input:
            particles=RESULTS / "{case}/{sample}/particles.h5",
            record=RESULTS / "{case}/gridded/field.h5",
        output:
            field=RESULTS / "{case}/{sample}" / method / "field.h5",
        log:
            LOGS / name / "{case}/{sample}.log",
        conda:
            ENVIRONMENT
        threads: threads_of(name)
        resources:
            mem_mb=memory_of(name),
            runtime=runtime_of(name),
        params:
            method=method,
            quadrature=regression_setting("quadrature"),
            code=script_hash("regress_by_method"),
        script:
            "../scripts/regress_by_method.py"
