# A user's own particles, which have no gridded reference, to modes and their exports.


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
    threads: threads_of("read_particles")
    resources:
        mem_mb=memory_of("read_particles"),
        runtime=runtime_of("read_particles"),
    params:
        path=record_path,
        stamp=record_stamp,
        reading=case_settings(*READING_KEYS),
        code=script_hash("read_particles"),
    script:
        "../scripts/read_particles.py"


rule find_domain:
    """The domain that the config gives, or else the one that the particles fill."""
    input:
        particles=RESULTS / "{case}/measured/particles.h5",
        files=lambda wildcards: nameable(files_of_domain(wildcards)),
    output:
        domain=RESULTS / "{case}/measured/domain.h5",
    log:
        LOGS / "find_domain/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("find_domain"),
        runtime=runtime_of("find_domain"),
    params:
        domain=lambda wildcards: study[wildcards.case].domain,
        folder=lambda wildcards: study[wildcards.case].domain_folder,
        stamp=lambda wildcards: stamp_of(files_of_domain(wildcards)),
        code=script_hash("find_domain"),
    script:
        "../scripts/find_domain.py"


rule inspect_particles:
    """A summary of the data, and a map of its seeding."""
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
        mem_mb=memory_of("inspect_particles"),
        runtime=runtime_of("inspect_particles"),
    params:
        figures=figure_settings,
        code=script_hash("inspect_particles"),
    script:
        "../scripts/inspect_particles.py"


# It has no params and reads the config, since a changed setting is no reason to fit again. Its file
# cannot be `ancient` instead: whenever it ran, Snakemake would overlook every change after it.
rule check_settings:
    """Refuse what the record cannot take, so that a mistake costs no fit."""
    input:
        particles=RESULTS / "{case}/measured/particles.h5",
        domain=rules.find_domain.output.domain,
    output:
        passed=temp(touch(RESULTS / "{case}/measured/{fit}/shares/checked")),
    log:
        LOGS / "check_settings/{case}/{fit}.log",
    priority: 1  # before a sweep's fits
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("check_settings"),
        runtime=runtime_of("check_settings"),
    script:
        "../scripts/check_settings.py"


rule learn_regression:
    """Clean the particles, and learn the mean and the method from samples of them."""
    input:
        particles=RESULTS / "{case}/measured/particles.h5",
        domain=rules.find_domain.output.domain,
        checked=rules.check_settings.output.passed,
    output:
        regression=temp(RESULTS / "{case}/measured/{fit}/shares/regression.h5"),
        particles=temp(RESULTS / "{case}/measured/{fit}/shares/particles.h5"),
    log:
        LOGS / "learn_regression/{case}/{fit}.log",
    conda:
        ENVIRONMENT
    threads: threads_of("learn_regression")
    resources:
        mem_mb=memory_of("learn_regression"),
        runtime=runtime_of("learn_regression"),
    params:
        arguments=arguments_of_fit,
        code=script_hash("learn_regression"),
    script:
        "../scripts/learn_regression.py"


rule fit_share:
    """Fit one chunk of the snapshots."""
    input:
        regression=rules.learn_regression.output.regression,
        particles=rules.learn_regression.output.particles,
    output:
        coefficients=temp(RESULTS / r"{case}/measured/{fit}/shares/{share,\d+}-of-{total,\d+}.h5"),
    log:
        LOGS / "fit_share/{case}/{fit}/{share}-of-{total}.log",
    conda:
        ENVIRONMENT
    threads: threads_of("fit_share")
    resources:
        mem_mb=memory_of("fit_share"),
        runtime=runtime_of("fit_share"),
    params:
        code=script_hash("fit_share"),
    script:
        "../scripts/fit_share.py"


rule fit_half:
    """Fit some snapshots again from half of the tracks, for the errors of the modes."""
    input:
        regression=rules.learn_regression.output.regression,
        particles=rules.learn_regression.output.particles,
    output:
        coefficients=temp(RESULTS / "{case}/measured/{fit}/shares/half-{half,[01]}.h5"),
    log:
        LOGS / "fit_half/{case}/{fit}/{half}.log",
    conda:
        ENVIRONMENT
    threads: threads_of("fit_half")
    resources:
        mem_mb=memory_of("fit_half"),
        runtime=runtime_of("fit_half"),
    params:
        code=script_hash("fit_half"),
    script:
        "../scripts/fit_half.py"


rule join_shares:
    """Join the chunks, and move what is steady in them to the mean."""
    input:
        regression=rules.learn_regression.output.regression,
        particles=rules.learn_regression.output.particles,
        chunks=fitted_chunks,
        halves=expand(rules.fit_half.output.coefficients, half=(0, 1), allow_missing=True),
    output:
        field=RESULTS / "{case}/measured/{fit}/field.h5",
    log:
        LOGS / "join_shares/{case}/{fit}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("join_shares"),
        runtime=runtime_of("join_shares"),
    params:
        # The chunks are gone by the next run, so this rule has to notice what would change them.
        arguments=arguments_of_fit,
        code=script_hash("join_shares"),
    script:
        "../scripts/join_shares.py"


rule regress_particles:
    """The fit that the config names now, under a name that does not depend on its settings."""
    input:
        field=lambda wildcards: expand(
            rules.join_shares.output.field, fit=FIT_LABELS[wildcards.case], **wildcards
        )[0],
    output:
        field=RESULTS / "{case}/measured/rbf/field.h5",
        fit=RESULTS / "{case}/measured/rbf/fit.json",
    log:
        LOGS / "regress_particles/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("regress_particles"),
        runtime=runtime_of("regress_particles"),
    params:
        # The fit's own folder may have been deleted to make room.
        arguments=arguments_of_fit,
        fitted_by=script_hash("join_shares"),
        scales=case_settings(*SCALE_KEYS),
        code=script_hash("regress_particles", *ANY_FIELD),
    script:
        "../scripts/regress_particles.py"


rule export_modes:
    """Tables, VTK files, a plot and any GIF of one decomposition."""
    input:
        modes=RESULTS / "{case}/{field}/{decomposition}.h5",
    output:
        folder=directory(RESULTS / "{case}/{field}/{decomposition}"),
    log:
        LOGS / "export_modes/{case}/{field}/{decomposition}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("export_modes"),
        runtime=runtime_of("export_modes"),
    params:
        animated=particles_setting("animate"),
        figures=figure_settings,
        code=script_hash("export_modes", *ANY_MODES),
    script:
        "../scripts/export_modes.py"


rule export_mean:
    """A VTK file and a plot of the time mean, and a map of where a moving fluid is."""
    input:
        field=rules.regress_particles.output.field,
    output:
        folder=directory(RESULTS / "{case}/measured/rbf/mean"),
    log:
        LOGS / "export_mean/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("export_mean"),
        runtime=runtime_of("export_mean"),
    params:
        figures=figure_settings,
        code=script_hash("export_mean", *ANY_FIELD),
    script:
        "../scripts/export_mean.py"


rule write_page:
    """One page to open: what was read, the fit, every warning and the modes."""
    input:
        inspection=rules.inspect_particles.output.folder,
        field=rules.regress_particles.output.field,
        modes=[RESULTS / f"{{case}}/measured/rbf/{name}.h5" for name in config["decompositions"]],
        exports=[RESULTS / f"{{case}}/measured/rbf/{name}" for name in config["decompositions"]],
        mean=rules.export_mean.output.folder,
        derived=derived_folders,
        sweep=sweep_sections,
    output:
        page=report(
            RESULTS / "{case}/measured/index.html",
            caption="../report/particles.rst",
            category="Your particles",
            labels={"case": "{case}"},
        ),
        summary=RESULTS / "{case}/measured/summary.json",
    log:
        LOGS / "write_page/{case}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of("write_page"),
        runtime=runtime_of("write_page"),
    params:
        path=record_path,
        animated=particles_setting("animate"),
        study=config["study"],
        code=script_hash("write_page", *ANY_MODES),
    script:
        "../scripts/write_page.py"
