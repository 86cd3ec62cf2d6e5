"""Follows a run through Snakemake's log events, which unlike `onstart` also reach a module."""

import atexit
import logging
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.logging import DefaultFormatter, logger
from snakemake.settings.enums import Quietness
from snakemake_interface_logger_plugins.common import LogEvent

from interrupts import interrupts
from meshless_modes.study.planning.demands import expected_seconds
from meshless_modes.study.planning.plan import Study
from meshless_modes.study.running import outcome
from meshless_modes.study.running.forecast import PlannedJob
from meshless_modes.study.running.progress import Progress, duration
from meshless_modes.study.running.supervision import (
    admit,
    remove_partial_files,
    report_every_job,
    stop_idle_scheduling,
)
from meshless_modes.support.errors import InputError

Workflow = Any  # Snakemake's `workflow` object
Record = Any  # a LogRecord with the fields of its event


def watch(workflow: Workflow, study: Study, introduction: list[str]) -> None:
    """`meshless-modes reproduce` asks for the brief view, and --verbose or a logger undoes that."""
    if not _is_quiet(workflow, Quietness.ALL):
        print(*introduction, sep="\n", file=sys.stderr)
    asked = os.environ.pop("MESHLESS_MODES_BRIEF", None) and not workflow.output_settings.verbose
    screens = [handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"]
    brief = asked and screens
    logger.addHandler(BriefView(workflow, study, *screens) if brief else Watcher(workflow, study))


class Watcher(logging.Handler):
    """Admits a run before its first job, and sums it up below Snakemake's own output."""

    def __init__(self, workflow: Workflow, study: Study) -> None:
        super().__init__()
        self.workflow, self.study = workflow, study
        # Snakemake leaves its working folder before the run is summed up.
        self.workdir, self.folder = Path.cwd(), study.folder.absolute()
        self.began = self.succeeded = False
        self.interrupts = interrupts()
        self.jobs: dict[int, Record] = {}
        self.finished: set[int] = set()
        # For each job that failed: the event, and what Snakemake said just before it.
        self.failed: dict[int, tuple[Record, str]] = {}
        self.complaint = ""
        self.log: Path | None = None

    @property
    def is_real_run(self) -> bool:
        return self.workflow.executor_plugin is not None and not self.workflow.dryrun

    def emit(self, record: Record) -> None:
        if not self.is_real_run:
            return
        match getattr(record, "event", None):
            case LogEvent.RUN_INFO if not self.began and self._writes_to_the_study():
                try:
                    admit(self.study, not self.workflow.non_local_exec)
                except InputError as error:
                    sys.exit(f"error: {error}")
                self.interrupts.guard(self.workflow.scheduler)
                self.began = True
                stop_idle_scheduling(self.workflow)
                report_every_job(self.workflow)
                atexit.register(self.sum_up)
            case LogEvent.JOB_INFO:
                self.jobs[record.jobid], self.succeeded = record, False
            case LogEvent.JOB_FINISHED:
                self.failed.pop(record.job_id, None)  # a second attempt went well
                self.finished.add(record.job_id)
                # Snakemake's own total counts the jobs that --until leaves out.
                due = self.workflow.dag.needrun_jobs()
                self.succeeded = all(job.jobid in self.finished for job in due)
            case LogEvent.JOB_ERROR:
                self.failed[record.jobid], self.complaint = (record, self.complaint), ""
            case LogEvent.ERROR:
                self.complaint = str(record.msg)

    def _writes_to_the_study(self) -> bool:
        """A Snakefile that uses the workflow as a module may run only rules of its own."""
        logs = (log for job in self.workflow.dag.needrun_jobs() for log in job.log)
        return any(f"{self.study.folder}/" in log for log in logs)

    def sum_up(self) -> None:
        if self.interrupts.is_pressed:
            remove_partial_files(self.folder)
        self.show_summary()

    def show_summary(self) -> None:
        if not (self.succeeded and _is_quiet(self.workflow, Quietness.ALL)):
            print(*self.summary(), sep="\n", file=sys.stderr)

    def summary(self, reported: bool = False) -> list[str]:
        if self.succeeded:
            places = outcome.places(self.study, self.folder, reported)
            return [f"{name:<8} {_shown(path)}" for name, path in places.items()]
        if self.interrupts.is_pressed:
            return ["Interrupted. The same command resumes the run."]
        if full := outcome.lack_of_room(_shown(self.folder)):
            return [f"{full}. Make room, and the same command resumes the run."]
        lines = [line for failure in self.failed.values() for line in self._account(*failure)]
        return lines or [self.complaint or "Stopped. The same command resumes the run."]

    def _account(self, job: Record, complaint: str) -> list[str]:
        logs = [log for name in job.log if (log := self.workdir / name).exists()]
        errors = [error for log in logs if (error := outcome.error_in(log))]
        cause = outcome.cause_of_death(complaint, self.log)
        errors = errors or [f"error: {job.rule_name}: {cause}"]
        return [*errors, *(f"    its log: {_shown(log)}" for log in logs)]


class BriefView(Watcher):
    """Shows one line of progress. All else that Snakemake and its jobs print goes to a file."""

    def __init__(self, workflow: Workflow, study: Study, console: logging.Handler) -> None:
        super().__init__(workflow, study)
        self.setFormatter(DefaultFormatter())
        console.addFilter(self._stays_on_screen)
        self.log: Path = self.folder / "logs/run.txt"
        self.screen = _copy_of(sys.stderr)
        self.progress: Progress | None = None

    def _stays_on_screen(self, record: Record) -> bool:
        matters = record.levelno > logging.INFO or str(record.msg).startswith("Creating conda")
        # Snakemake says these before it has settled whether the run is real.
        early = str(record.msg).startswith("Assuming unrestricted shared filesystem")
        early = early or getattr(record, "quietness", None) == Quietness.HOST
        return matters and not self.began if self.is_real_run else not early

    def emit(self, record: Record) -> None:
        super().emit(record)
        event = getattr(record, "event", None)
        if self.is_real_run and record.msg == NOTHING_TO_BE_DONE_MSG:
            self.succeeded = True
            atexit.register(self.sum_up)
        if not self.began or event == LogEvent.SHELLCMD:
            return
        if self.progress is None:
            self._divert_output()
            is_shown = not _is_quiet(self.workflow, Quietness.PROGRESS)
            self.progress = Progress(*self._plan(), self.screen, is_shown=is_shown)
        with suppress(OSError):
            os.write(2, f"{self.format(record)}\n".encode(errors="backslashreplace"))
        if event == LogEvent.JOB_INFO:
            self.progress.start(record.jobid)
        elif event == LogEvent.JOB_FINISHED:
            for log in getattr(self.jobs.get(record.job_id), "log", []):
                for warning in outcome.warnings_in(Path(log)):
                    self.progress.say(warning)
            self.progress.finish(record.job_id)
        elif event == LogEvent.JOB_ERROR and len(self.failed) == 1:
            self.progress.say(f"A job of {record.rule_name} failed.")

    def _plan(self) -> tuple[dict[int, PlannedJob], int]:
        dag, is_local = self.workflow.dag, self.workflow.local_exec
        jobs = {
            job.jobid: PlannedJob(
                job.name,
                expected_seconds(job.rule.name, self.study, job.wildcards_dict, job.threads or 1),
                slots=job.threads if is_local else 1,
                after=[earlier.jobid for earlier in dag.dependencies[job]],
            )
            for job in dag.needrun_jobs()
        }
        return jobs, (self.workflow.cores if is_local else self.workflow.nodes) or len(jobs)

    def _divert_output(self) -> None:
        with suppress(OSError):
            self.log.parent.mkdir(exist_ok=True)
            with self.log.open("wb") as file:
                _send_output_to(file)

    def show_summary(self) -> None:
        reported = self.succeeded and not self.interrupts.is_pressed and self._report()
        lines = self.summary(reported)
        if self.progress is not None:
            self.progress.clear()
            if self.succeeded:
                jobs = "1 job" if self.progress.total == 1 else f"{self.progress.total} jobs"
                lines.insert(0, f"Ran {jobs} in {duration(self.progress.elapsed)}.")
            lines.append(f"{'Log':<8} {_shown(self.log)}")
        else:
            lines.insert(0, "Everything is up to date.")
        if not (self.succeeded and _is_quiet(self.workflow, Quietness.ALL)):
            with suppress(OSError):
                print(*lines, sep="\n", file=self.screen, flush=True)
        # Python exits with status 120 if it cannot flush these to a full disk.
        with Path(os.devnull).open("wb") as nowhere:
            _send_output_to(nowhere)

    def _report(self) -> bool:
        """Bring the report of a whole study up to date, and say whether there is one."""
        report = self.folder / outcome.REPORT
        if not self.study.cases or "all" not in (job.name for job in self.workflow.dag.targetjobs):
            return False
        pages = [self.folder / "pages/provenance.html", *self.folder.glob("*/measured/index.html")]
        if report.exists() and all(report.stat().st_mtime >= one.stat().st_mtime for one in pages):
            return True
        command = [sys.executable, "-m", "snakemake", "--report", str(report), *sys.argv[1:]]
        is_made = False
        with self.log.open("ab") as log, suppress(KeyboardInterrupt):
            is_made = subprocess.run(command, stdout=log, stderr=log).returncode == 0
        if not is_made:
            report.unlink(missing_ok=True)
            cause = "interrupted" if self.interrupts.is_pressed else "the log says why"
            print(f"warning: no report could be made: {cause}", file=self.screen)
        return is_made


def _is_quiet(workflow: Workflow, about: Quietness) -> bool:
    return bool({about, Quietness.ALL} & set(workflow.output_settings.quiet or ()))


def _shown(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _copy_of(stream: TextIO) -> TextIO:
    return os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors=stream.errors)


def _send_output_to(file: Any) -> None:
    for descriptor in (1, 2):
        os.dup2(file.fileno(), descriptor)
