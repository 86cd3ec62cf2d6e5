from job_script import Job, job_script
from meshless_modes.exports.plots.style import save_figure, styled
from meshless_modes.study.figures.catalogue import recipes
from meshless_modes.study.figures.numbers import save_numbers
from meshless_modes.study.figures.render import render
from meshless_modes.study.planning.plan import Study


@job_script
def draw_figure(job: Job) -> None:
    with styled():
        figure, numbers = render(recipes(Study(job.config))[job.wildcards.figure])
        save_figure(figure, job.output.png, job.output.pdf, small=True)
    save_numbers(numbers, job.output.numbers)
