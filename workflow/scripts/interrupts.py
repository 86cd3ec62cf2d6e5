"""Ctrl-C stops a run at the first press.

Left to itself, Snakemake loses an interrupt that arrives while it prints, and a job that starts
just after the press never gets one. So the press is only noted, the scheduler raises it where it
waits, and jobs are ended by us until none is left.
"""

import os
import signal
import threading
import time
from contextlib import suppress
from functools import cache
from queue import SimpleQueue
from typing import Any

import psutil
from snakemake.shell import shell

# In the environment of each job, to tell it from the executor's own commands, such as `scancel`.
JOB_MARK = "MESHLESS_MODES_JOB_OF"
SECONDS_BETWEEN_SIGNALS = 0.05


class Interrupts:
    """Takes over Ctrl-C, unless it is ignored or a program that runs Snakemake has taken it."""

    def __init__(self) -> None:
        self.is_pressed = False
        self._wakeups: _Wakeups | None = None
        is_main_thread = threading.current_thread() is threading.main_thread()
        self._is_ours = is_main_thread and (
            signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._is_ours:
            signal.signal(signal.SIGINT, self._note)

    def _note(self, *_: object) -> None:
        self.is_pressed = True
        # A second press acts at once, should the first one hang.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._wakeups is None:
            raise KeyboardInterrupt
        self._wakeups.interrupt()

    def guard(self, scheduler: Any) -> None:
        """Call just before the scheduler starts its first job."""
        if self.is_pressed:  # It was raised at once, and lost.
            raise KeyboardInterrupt
        if not self._is_ours or self._wakeups is not None:
            return
        # Jobs ignore the press. One that is still starting would answer it with a traceback.
        prefix = shell._get_process_prefix()
        shell._process_prefix = f"trap '' INT; export {JOB_MARK}={os.getpid()}; {prefix}"
        self._wakeups = scheduler._open_jobs = _Wakeups()


@cache
def interrupts() -> Interrupts:
    """The only one, though a Snakefile may use the workflow twice."""
    return Interrupts()


class _Wakeups:
    """In place of the semaphore that the scheduler waits on. A signal handler may use a queue."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[None] = SimpleQueue()
        self._is_interrupted = False
        self.release()

    def release(self) -> None:
        self._queue.put(None)

    def interrupt(self) -> None:
        self._is_interrupted = True
        self.release()

    def acquire(self) -> None:
        self._queue.get()
        if self._is_interrupted:
            threading.Thread(target=_end_jobs, daemon=True).start()
            raise KeyboardInterrupt


def _end_jobs() -> None:
    """Goes on until Snakemake exits, since a job that it has scheduled may still start."""
    while True:
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if process.environ().get(JOB_MARK) == str(os.getpid()):
                    process.terminate()
        time.sleep(SECONDS_BETWEEN_SIGNALS)
