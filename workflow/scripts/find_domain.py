from job_script import Job, job_script
from meshless_modes.pipeline.domains.description import parse_domain
from meshless_modes.preparation.seeding import infer_domain
from meshless_modes.support.checkpoints import reopened


@job_script
def find_domain(job: Job) -> None:
    if job.params.domain:
        domain = parse_domain(job.params.domain, job.params.folder)
    else:
        domain = infer_domain(reopened(job.input.particles))
    domain.save(job.output.domain)
