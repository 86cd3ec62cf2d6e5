"""What a run shows, against a clock that the test sets."""

import io
import os
import pty

import pytest

from meshless_modes.study.running import outcome
from meshless_modes.study.running.forecast import Forecast, PlannedJob
from meshless_modes.study.running.progress import Progress


def test_the_time_left_counts_each_job_by_its_size_its_rules_pace_and_jobs_side_by_side():
    first = [PlannedJob("short", 2), PlannedJob("long", 5), PlannedJob("long", 5)]
    later = [PlannedJob("short", 8), PlannedJob("long", 1), PlannedJob("other", 4, slots=3)]
    forecast = Forecast(dict(enumerate(first + later)), slots=3)
    assert forecast.seconds_left(0) == pytest.approx((2 + 5 + 5 + 8 + 1 + 4 * 3) / 3)
    for job in range(3):
        forecast.start(job, 0)
    for job, now in enumerate([1, 10, 10]):
        forecast.finish(job, now)
    # The rules' paces were 0.5 and 2, so the usual one stays 1. One job moves its rule halfway.
    assert forecast.seconds_left(10) == pytest.approx((8 * 0.75 + 1 * 2 + 4 * 3) / 3)


def test_idle_cores_do_not_shorten_a_chain_of_jobs_and_a_running_job_counts_by_its_rest():
    jobs = {number: PlannedJob("rule", 10, after=[number - 1]) for number in range(3)}
    forecast = Forecast(jobs, slots=64)
    forecast.start(0, 0)
    assert forecast.seconds_left(4) == 26


def test_one_job_that_had_to_compile_does_not_set_the_pace():
    forecast = Forecast(dict.fromkeys(range(13), PlannedJob("fit", 1)), slots=1)
    for job, seconds in enumerate([20, 1, 1]):
        forecast.start(job, 0)
        forecast.finish(job, seconds)
    assert forecast.seconds_left(0) == 10


def test_a_file_gets_a_few_lines_however_many_jobs_there_are():
    screen, now = io.StringIO(), 0
    progress = Progress(dict.fromkeys(range(300), PlannedJob("rule", 1)), 1, screen, lambda: now)
    for job in range(300):
        progress.start(job)
        now += 2
        progress.finish(job)
    lines = screen.getvalue().splitlines()
    assert len(lines) == 4
    assert "240 of 300 jobs, about 2 min left" in lines[-1]


def test_a_terminal_gets_one_line_that_is_drawn_over():
    reader, writer = pty.openpty()
    with os.fdopen(writer, "w") as screen:
        progress = Progress(dict.fromkeys(range(3), PlannedJob("rule", 1)), 1, screen)
        progress.finish(0)
        progress.finish(1)
        progress.say("end")
        shown = b""
        while b"end" not in shown:
            shown += os.read(reader, 4096)
    os.close(reader)
    before = shown.partition(b"end")[0]
    assert b"\n" not in before
    assert b"2 of 3 jobs" in before


def test_a_jobs_log_gives_its_warnings_and_its_whole_error(tmp_path):
    log = tmp_path / "job.log"
    assert outcome.error_in(log) is None
    log.write_text("an error: no\nwarning: fit: sparse\nerror: fit: no data\nFetch it\n")
    assert outcome.warnings_in(log) == ["warning: fit: sparse"]
    assert outcome.error_in(log) == "error: fit: no data\nFetch it"


@pytest.mark.parametrize(
    ("complaint", "cause"),
    [
        ("Command 'x' returned non-zero exit status 137.", "want of memory"),
        ("Command 'x' died with <Signals.SIGSEGV: 11>.", "Segmentation fault"),
        ("Command 'x' returned non-zero exit status 1.", "before it could log"),
    ],
)
def test_a_job_that_died_is_accounted_for(complaint, cause):
    assert cause in outcome.cause_of_death(complaint)


def test_a_job_that_could_not_import_shows_what_it_lacks(tmp_path):
    (tmp_path / "run.txt").write_text("Traceback\nModuleNotFoundError: No module named 'x'\nmore")
    cause = outcome.cause_of_death("non-zero exit status 1.", tmp_path / "run.txt")
    assert cause == "ModuleNotFoundError: No module named 'x'"
