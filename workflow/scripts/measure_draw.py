from dataclasses import replace
from pathlib import Path

from job_script import Job, job_script
from meshless_modes.study.figures.catalogue import detailed_recipes
from meshless_modes.study.figures.numbers import save_numbers
from meshless_modes.study.figures.render import measure
from meshless_modes.study.planning.plan import Study


@job_script
def measure_draw(job: Job) -> None:
    case = replace(Study(job.config)[job.wildcards.case], draw=int(job.wildcards.draw))
    for name, recipe in detailed_recipes([case]).items():
        save_numbers(measure(recipe), Path(job.output.folder, f"{name}.npz"))
