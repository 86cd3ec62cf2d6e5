# A user's own particles, which have no gridded reference, to modes and their exports.

PARTICLE_TARGETS = [case.folder / "measured/index.html" for case in study.particle_cases]


rule read_particles:
    """Read the files of a tracker or a simulation."""
    input:
        files=record_files,
    output:
        particles=RESULTS / "{case}/measured/particles.h5",
    log:
        LOGS / "read_particles/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("own_particles"),
        runtime=runtime_of("own_particles"),
    params:
        path=record_path,
        stamp=record_stamp,
        settings=case_settings("dt", "format", "columns", "units", "unwrap", "snapshots"),
        code=script_hash("read_particles"),
    script:
        "../scripts/read_particles.py"


rule find_domain:
    """The domain that the config gives, or else the one that the particles fill."""
    input:
        particles=RESULTS / "{case}/measured/particles.h5",
    output:
        domain=RESULTS / "{case}/measured/domain.h5",
    log:
        LOGS / "find_domain/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("own_particles"),
        runtime=runtime_of("own_particles"),
    params:
        settings=case_settings("domain"),
        code=script_hash("find_domain"),
    script:
        "../scripts/find_domain.py"


rule inspect_particles:
    """A summary of the data and a map of its seeding."""
    input:
        particles=RESULTS / "{case}/measured/particles.h5",
        domain=rules.find_domain.output.domain,
    output:
        folder=directory(RESULTS / "{case}/measured/inspection"),
    log:
        LOGS / "inspect_particles/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("own_particles"),
        runtime=runtime_of("own_particles"),
    params:
        code=script_hash("inspect_particles"),
    script:
        "../scripts/inspect_particles.py"


rule regress_particles:
    """Take off the mean and regress what remains."""
    input:
        particles=RESULTS / "{case}/measured/particles.h5",
        domain=rules.find_domain.output.domain,
    output:
        field=RESULTS / "{case}/measured/rbf/field.h5",
        fit=RESULTS / "{case}/measured/rbf/fit.json",
    log:
        LOGS / "regress_particles/{case}.log",
    conda:
        ENVIRONMENT
    threads: threads_of("own_particles")
    resources:
        mem_mb=memory_of("own_particles"),
        runtime=runtime_of("own_particles"),
    params:
        method=case_settings("method", "drop_ghosts", "smooth_tracks"),
        settings=config["regression"],
        code=script_hash("regress_particles"),
    script:
        "../scripts/regress_particles.py"


rule export_modes:
    """Tables, VTK files and a plot of one decomposition."""
    input:
        modes=RESULTS / "{case}/{field}/{decomposition}.h5",
    output:
        folder=directory(RESULTS / "{case}/{field}/{decomposition}"),
    log:
        LOGS / "export_modes/{case}/{field}/{decomposition}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("decompose"),
        runtime=runtime_of("decompose"),
    params:
        code=script_hash("export_modes", *ANY_MODES),
    script:
        "../scripts/export_modes.py"


rule write_page:
    """One page to open: what was read, the fit, every warning and the modes."""
    input:
        inspection=rules.inspect_particles.output.folder,
        field=rules.regress_particles.output.field,
        modes=[RESULTS / f"{{case}}/measured/rbf/{name}.h5" for name in config["decompositions"]],
        exports=[RESULTS / f"{{case}}/measured/rbf/{name}" for name in config["decompositions"]],
    output:
        page=RESULTS / "{case}/measured/index.html",
    log:
        LOGS / "write_page/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("own_particles"),
        runtime=runtime_of("own_particles"),
    params:
        code=script_hash("write_page", *ANY_MODES),
    script:
        "../scripts/write_page.py"
