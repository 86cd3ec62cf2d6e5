from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/setup.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/scatter.smk"
include: "workflow/rules/fields.smk"
include: "workflow/rules/correlation.smk"
include: "workflow/rules/decompositions.smk"
include: "workflow/rules/particles_setup.smk"
include: "workflow/rules/derived.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/own_particles.smk"


if study.cases:

    include: "workflow/rules/figures.smk"


rule all:
    default_target: True
    input:
        FIGURE_TARGETS if study.cases else [],
        PARTICLE_TARGETS,
        [file for case in study.particle_cases for file in sweep_files(case.name)],
