"""What surrounds a run: what the user is told, and what lets its jobs start safely."""

import atexit
import os
import shlex
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from shutil import rmtree
from typing import Any

from meshless_modes.study.planning.demands import check_memory
from meshless_modes.study.planning.particle_fits import thinned_fits
from meshless_modes.study.planning.plan import K_KEYS, Case, Study
from meshless_modes.support.files import PARTIAL, locked
from meshless_modes.support.machine import core_count
from meshless_modes.support.words import counted

_held: set[Path] = set()


def describe(study: Study) -> str:
    """A line or two for each case: what data it runs on, and at which k."""
    lines = []
    for case in study.particle_cases:
        line = f"{case.name}: particles from {case.path}"
        if fits := thinned_fits(case):
            line += f"; a sweep of {counted(len(fits), 'fit')} at k = {_listed(case.k)}"
        lines.append(line)
    for case in study.cases:
        lines.append(
            f"{case.name}: {_origin(case)}; {case.size.n_snapshots} snapshots of "
            f"{case.size.n_points} points; k = {_listed(case.k)}, "
            f"in detail {_listed(case.detailed_k)}"
        )
        for method, key in K_KEYS.items():
            if missing := sorted(set(case.settings[key]) - set(case.k)):
                lines.append(
                    f"{case.name}: no {method} fit at {_listed(missing)}, which is not in k"
                )
    return "\n".join(lines)


def _origin(case: Case) -> str:
    if case.synthetic:
        return "a SYNTHETIC stand-in, not the paper's data"
    return f"read from {case.path or case.config['jet_url']}"


def _listed(numbers: list[float]) -> str:
    return ", ".join(map(str, numbers))


def use_all_cores(workflow: Any) -> None:
    """The default for a local run. In a profile, it would cap the jobs of a cluster as well."""
    limits = workflow.resource_settings
    if limits.cores is None and limits.nodes is None:
        limits.cores = workflow.global_resources["_cores"] = core_count()


def stop_idle_scheduling(workflow: Any) -> None:
    """Drop Snakemake's default limit of 100 jobs a second, which no local run comes near.

    Under a limit, every finished job leaves a timer that wakes the scheduler each second for the
    rest of the run. After a few hundred jobs, those take most of a core.
    """
    limit = getattr(workflow.scheduler, "job_rate_limiter", None)
    if workflow.local_exec and limit and limit.max_jobs / limit.timespan >= 100:
        workflow.scheduler.job_rate_limiter = None


def keep_python_callable() -> None:
    """Snakemake hands the shell its interpreter's path unquoted, which fails on a space."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ["PATH"]])


def report_every_job(workflow: Any) -> None:
    """Have the end of each job logged, even with --quiet. Snakemake's screen stays quiet."""
    workflow.scheduler.print_progress = True


def remove_partial_files(folder: Path) -> None:
    """What jobs were writing when they were ended."""
    for path in list(folder.rglob(f"{PARTIAL}*")):
        with suppress(OSError):
            rmtree(path) if path.is_dir() else path.unlink()


def admit(study: Study, on_this_machine: bool) -> None:
    """Refuse a run that cannot fit, or whose folder is taken. Else hold it until exit."""
    if on_this_machine:
        check_memory(study)
    # A Snakefile may use the workflow twice for one study.
    if (folder := study.folder.resolve()) not in _held:
        lock = ExitStack()
        lock.enter_context(locked(study.folder))
        atexit.register(lock.close)
        _held.add(folder)
