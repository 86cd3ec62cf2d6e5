"""What a run shows, against a clock that the test sets."""

import io
import os
import pty

import pytest

from meshless_modes.study.running import outcome
from meshless_modes.study.running.progress import Progress


def test_the_time_left_counts_each_job_by_its_size_its_rules_pace_and_jobs_side_by_side():
    now = 0
    first = [("short", 2), ("long", 5), ("long", 5)]
    later = [("short", 8), ("long", 1), ("other", 4)]
    progress = Progress(dict(enumerate(first + later)), io.StringIO(), lambda: now)
    assert progress.seconds_left() is None
    for job in range(3):
        progress.start(job)
    now = 1
    progress.finish(0)
    now = 10
    progress.finish(1)
    progress.finish(2)
    # 21 s of work, where 12 were expected, took 10 s.
    assert progress.seconds_left() == pytest.approx((8 / 2 + 1 * 2 + 4 * 21 / 12) * 10 / 21)


def test_a_file_gets_a_few_lines_however_many_jobs_there_are():
    screen, ticks = io.StringIO(), iter(range(10**4))
    progress = Progress(dict.fromkeys(range(300), ("rule", 1)), screen, lambda: next(ticks))
    for job in range(300):
        progress.start(job)
        progress.finish(job)
    lines = screen.getvalue().splitlines()
    assert len(lines) == 4
    assert "240 of 300 jobs, about 2 min left" in lines[-1]


def test_a_terminal_gets_one_line_that_is_drawn_over():
    reader, writer = pty.openpty()
    with os.fdopen(writer, "w") as screen:
        progress = Progress(dict.fromkeys(range(3), ("rule", 1)), screen)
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
