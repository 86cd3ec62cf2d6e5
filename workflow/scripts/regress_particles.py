from job_script import Job, job_script
from meshless_modes.exports.fit_report import describe_fit, held_out_error, warn_if_poor
from meshless_modes.fitting.regress import Options, Regression
from meshless_modes.preparation.screening import screen
from meshless_modes.support.files import write_json
from meshless_modes.support.storage import load


@job_script
def regress_particles(job: Job) -> None:
    screened = screen(load(job.input.particles), load(job.input.domain))
    options = Options.of(**job.params.method, **job.params.settings)
    field = Regression.learn(screened, options).fit(judged=True)
    field.save(job.output.field)
    warn_if_poor(field)
    write_json(
        job.output.fit,
        {"held_out_error": held_out_error(field), "facts": dict(describe_fit(field))},
    )
