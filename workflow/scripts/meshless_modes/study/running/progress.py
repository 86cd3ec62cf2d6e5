"""One line that says how far a run is, and how long it has left."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TextIO

from meshless_modes.study.running.forecast import Forecast, PlannedJob

BAR = 20
# A file or a pipe cannot redraw a line, so it gets a new one for each such part of the jobs.
LINES_IN_A_FILE = 5


class Progress:
    """The line of progress.

    `jobs` and `slots` are as for `Forecast`. Without `is_shown`, only `say` prints.
    """

    def __init__(
        self,
        jobs: Mapping[int, PlannedJob],
        slots: int,
        screen: TextIO,
        clock: Callable[[], float] = time.monotonic,
        is_shown: bool = True,
    ) -> None:
        self.done, self.total = 0, len(jobs)
        self._forecast = Forecast(jobs, slots)
        self._screen, self._clock, self._is_shown = screen, clock, is_shown
        self._began = clock()
        self._drawn = ""
        self._draw()

    @property
    def elapsed(self) -> float:
        return self._clock() - self._began

    def start(self, job: int) -> None:
        self._forecast.start(job, self._clock())

    def finish(self, job: int) -> None:
        self._forecast.finish(job, self._clock())
        self.done += 1
        part, before = (LINES_IN_A_FILE * n // self.total for n in (self.done, self.done - 1))
        if self._screen.isatty():
            self._draw()
        elif self._is_shown and before < part < LINES_IN_A_FILE:
            self.say(self._line())

    def say(self, text: str) -> None:
        """Print above the line."""
        self.clear()
        self._write(f"{text}\n")
        self._draw()

    def clear(self) -> None:
        self._write(f"\r{' ' * len(self._drawn)}\r" if self._drawn else "")
        self._drawn = ""

    def _draw(self) -> None:
        if self._is_shown and self._screen.isatty():
            self.clear()
            # A line that wraps cannot be drawn over.
            columns = os.get_terminal_size(self._screen.fileno()).columns or 80
            self._drawn = self._line()[: columns - 1]
            self._write(self._drawn)

    def _line(self) -> str:
        bar = "#" * (BAR * self.done // self.total)
        line = f"[{bar:.<{BAR}}] {self.done} of {self.total} jobs"
        if not self.done:
            return line
        return f"{line}, about {duration(self._forecast.seconds_left(self._clock()))} left"

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a closed pipe is no reason to stop the jobs
            print(text, end="", file=self._screen, flush=True)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
