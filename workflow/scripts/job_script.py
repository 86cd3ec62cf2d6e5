"""What every rule's script shares: its log, its errors, and a record of its time and memory."""

import json
import os
import resource
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

from meshless_modes.support.errors import InputError
from meshless_modes.support.files import in_plain_words
from meshless_modes.support.startup import collect_garbage_rarely

# Every script imports this module before the package.
collect_garbage_rarely()

Job = Any  # Snakemake's `snakemake` object: input, output, params, wildcards, config
BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def job_script(work: Callable[[Job], None]) -> Callable[[Job], None]:
    """Run `work` at once if Snakemake started the script. An import only defines it."""
    if (job := work.__globals__.get("snakemake")) is not None:
        with (
            Path(job.log[0]).open("w", buffering=1, encoding="utf-8", errors="replace") as log,
            redirect_stdout(log),
        ):
            _run(work, job, log)
    return work


def _run(work: Callable[[Job], None], job: Job, log: TextIO) -> None:
    name = " ".join(filter(None, [job.rule, *job.wildcards]))

    def tell(message: str) -> None:
        # Unbuffered, so that a full disk cannot fail a second time at exit.
        for stream in (log, sys.stderr):
            with suppress(OSError):
                os.write(stream.fileno(), f"{message}\n".encode(errors="backslashreplace"))

    warnings.showwarning = lambda message, *_, **__: tell(f"warning: {name}: {message}")
    started = time.perf_counter()
    try:
        work(job)
    except (InputError, OSError, MemoryError) as error:
        tell(f"error: {name}: {in_plain_words(error)}")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        traceback.print_exc(file=log)
        tell(f"error: {name}: {type(error).__name__}: {error}")
        raise
    seconds, usage = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF)
    tell(f"{name}: {seconds:.1f} s")
    record = {
        "rule": job.rule,
        "seconds": round(seconds, 2),
        "cpu_seconds": round(usage.ru_utime + usage.ru_stime, 2),
        "peak_mb": round(usage.ru_maxrss * BYTES_PER_RSS_UNIT / 1e6),
    }
    print("usage:", json.dumps(record))
