# A user's fitted field to the results that are derived from it. One rule makes any of them.

from meshless_modes.pipeline.derived.table import DERIVED
from meshless_modes.pipeline.derived.table import files_of
from meshless_modes.pipeline.derived.table import needs_pressure
from meshless_modes.study.planning.arguments import READING_KEYS
from meshless_modes.study.planning.arguments import SCALE_KEYS
from meshless_modes.study.planning.arguments import derived_of

FITTED = RESULTS / "{case}/measured/rbf"


def figure_settings(wildcards):
    """The arguments of `figure_output`. A gridded case's figures are the paper's."""
    settings = study[wildcards.case].settings
    if settings["source"] != "particles":
        return {}
    return {"formats": settings["figures"], "width": settings["figure_width"]}


def derived_arguments(wildcards):
    case, name = study[wildcards.case], wildcards.derived
    if name not in (chosen := derived_of(case)):
        raise WorkflowError(f"config: cases.{case.name}.{name}: set it, to get that result")
    return chosen[name]


def derived_inputs(wildcards):
    """What a result reads beside the field."""
    arguments = derived_arguments(wildcards)
    inputs = nameable(files_of({wildcards.derived: arguments}))
    if DERIVED[wildcards.derived].uses_pod:
        inputs.append(FITTED / "pod.h5")
    if needs_pressure(arguments):
        inputs.append(FITTED / "pressure")
    return inputs


def derived_folders(wildcards):
    return [FITTED / name for name in derived_of(study[wildcards.case])]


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
