"""What a run tells its user of its jobs: their warnings, their errors, and where results are."""

import os
import re
import signal
from pathlib import Path
from tempfile import TemporaryFile

from meshless_modes.study.planning.plan import Study
from meshless_modes.support.files import NO_ROOM

# More than Snakemake's own files for one job take.
PROBE_BYTES = 2**16
REPORT = "report.html"


def warnings_in(log: Path) -> list[str]:
    return re.findall(r"^warning: .*", _text(log), re.MULTILINE)


def error_in(log: Path) -> str | None:
    """The error that a job logged, unless it died first."""
    found = re.search(r"^error: .*", _text(log), re.MULTILINE | re.DOTALL)
    return found[0].rstrip() if found else None


def cause_of_death(complaint: str, output: Path | None = None) -> str:
    """Why a job logged no error, from Snakemake's complaint and the file of the run's output."""
    # The shell gives 128 more than the signal that ended its command.
    found = re.search(r"exit status (\d+)|died with <Signals\.\w+: (\d+)>", complaint)
    number = int(found[2] or int(found[1]) - 128) if found else 0
    if number == signal.SIGKILL:
        return "it was killed, most often for want of memory"
    if number in signal.valid_signals():
        return f"it was ended by a signal: {signal.strsignal(number)}"
    # An import fails before the job has opened its log.
    imports = (
        re.findall(r"^(?:Import|ModuleNotFound|Syntax)Error: .*", _text(output), re.MULTILINE)
        if output
        else []
    )
    return imports[-1] if imports else "it failed before it could log why"


def lack_of_room(folder: Path) -> str | None:
    """Why `folder` takes no more, if so. No log can say it then."""
    try:
        with TemporaryFile(dir=folder) as file:
            file.write(os.urandom(PROBE_BYTES))
    except OSError as error:
        if error.errno in NO_ROOM:
            return f"error: {folder}: {error.strerror}"
    return None


def places(study: Study, folder: Path, reported: bool) -> dict[str, Path]:
    """Where to look in the study's `folder`. `reported` says that its report is up to date."""
    found = {"Figures": folder / "figures", "Claims": folder / "claims.md"} if study.cases else {}
    found |= {
        case.name: folder / case.name / "measured/index.html" for case in study.particle_cases
    }
    found |= {"Report": folder / REPORT} if reported else {}
    return {name: path for name, path in found.items() if path.exists()} or {"Results": folder}


def _text(log: Path) -> str:
    try:
        return log.read_text("utf-8", "replace")
    except OSError:
        return ""
