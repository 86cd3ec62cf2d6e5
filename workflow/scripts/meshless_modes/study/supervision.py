"""What surrounds a run: what the user is told, and what lets its jobs start safely."""

import os
import shlex
import sys
import time
from pathlib import Path

from filelock import FileLock, Timeout

from meshless_modes.study.plan import Case, Study
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import check_writable


def describe(study: Study) -> str:
    """A line or two for each case: what data it runs on, and at which k."""
    lines = [f"{case.name}: particles from {case.path}" for case in study.particle_cases]
    for case in study.cases:
        lines.append(
            f"{case.name}: {_origin(case)}; {case.size.n_snapshots} snapshots of "
            f"{case.size.n_points} points; k = {_listed(case.k)}, "
            f"in detail {_listed(case.detailed_k)}"
        )
        if missing := sorted(set(case.settings["pooled_k"]) - set(case.k)):
            lines.append(f"{case.name}: no pooled fit at {_listed(missing)}, which is not in k")
    return "\n".join(lines)


def _origin(case: Case) -> str:
    if case.synthetic:
        return "a SYNTHETIC stand-in, not the paper's data"
    return f"read from {case.path or case.config['jet_url']}"


def _listed(numbers: list[float]) -> str:
    return ", ".join(map(str, numbers))


def keep_python_callable() -> None:
    """Snakemake hands the shell its interpreter's path unquoted, which fails on a space."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ["PATH"]])


class Supervisor:
    """Watches over one run of the study in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # The system releases this lock when the process dies, so a killed run resumes unaided.
        self._lock = FileLock(folder / ".lock", timeout=0, thread_local=False)
        self._started = time.time()

    def start(self) -> None:
        check_writable(self._folder)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(f"another run is writing to {self._folder}: let it finish") from None

    def failures(self) -> str:
        """The errors that this run's jobs have logged, to repeat below Snakemake's own output."""
        logs = [*self._folder.glob("logs/**/*.log"), *self._folder.parent.glob("downloads/*.log")]
        texts = [log.read_text("utf-8") for log in logs if log.stat().st_mtime >= self._started]
        return "".join(f"\n{text[text.index('error: ') :]}" for text in texts if "error: " in text)
