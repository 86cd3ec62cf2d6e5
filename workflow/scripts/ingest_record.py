from job_script import Job, job_script
from meshless_modes.study.cases.catalogue import load_record


@job_script
def ingest_record(job: Job) -> None:
    load_record(path=job.params.path, **job.params.settings).save(job.output.record)
