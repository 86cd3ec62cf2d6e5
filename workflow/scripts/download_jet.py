from job_script import Job, job_script
from meshless_modes.study.cases.download import download


@job_script
def download_jet(job: Job) -> None:
    download(job.config["jet_url"], job.output.archive)
