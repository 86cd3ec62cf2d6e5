from job_script import Job, job_script
from meshless_modes.domain_spec import parse_domain
from meshless_modes.particles import Particles
from meshless_modes.seeding import infer_domain


@job_script
def find_domain(job: Job) -> None:
    given = job.params.settings["domain"]
    domain = parse_domain(given) if given else infer_domain(Particles.load(job.input.particles))
    domain.save(job.output.domain)
