from meshless_modes.cases.download import download

from job_script import Job, job_script


@job_script
def download_jet(job: Job) -> None:
    download(job.config["jet_url"], job.output.archive)
