from job_script import Job, job_script
from meshless_modes.pipeline.derived.inputs import Record
from meshless_modes.pipeline.derived.steps import check_before_fit
from meshless_modes.pipeline.reading import Source
from meshless_modes.pipeline.scales import Scales
from meshless_modes.study.planning.arguments import (
    READING_KEYS,
    SCALE_KEYS,
    arguments_of,
    derived_of,
)
from meshless_modes.study.planning.plan import Case
from meshless_modes.support.checkpoints import reopened


@job_script
def check_settings(job: Job) -> None:
    case, particles = Case(job.wildcards.case, job.config), reopened(job.input.particles)
    Scales(**{key: case.settings[key] for key in SCALE_KEYS}).check(particles)
    source = Source.of_case(str(case.path), {key: case.settings[key] for key in READING_KEYS})
    derived = derived_of(case)
    if case.settings["compare"] in job.config["cases"]:
        del derived["compare"]  # That case's field may not be there yet.
    check_before_fit(
        Record.of(source, particles, reopened(job.input.domain)),
        case.regression_settings["viscosity"],
        {name: arguments_of(name, case) for name in job.config["decompositions"]},
        derived,
    )
