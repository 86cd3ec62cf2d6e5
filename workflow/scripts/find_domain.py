from job_script import Job, job_script
from meshless_modes.model.domain_spec import parse_domain
from meshless_modes.preparation.seeding import infer_domain
from meshless_modes.support.checkpoints import reopened


@job_script
def find_domain(job: Job) -> None:
    given = job.params.domain
    domain = parse_domain(given) if given else infer_domain(reopened(job.input.particles))
    domain.save(job.output.domain)
