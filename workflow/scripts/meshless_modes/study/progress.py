"""One line that says how far a run is, and how long it has left."""

import os
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from statistics import fmean
from typing import TextIO

BAR = 20
# A file or a pipe cannot redraw a line, so it gets a new one for each such share of the jobs.
LINES_IN_A_FILE = 5


class Progress:
    """`jobs` counts the jobs of each rule."""

    def __init__(
        self, jobs: Mapping[str, int], screen: TextIO, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.done, self.total = 0, sum(jobs.values())
        self._waiting, self._screen, self._clock = Counter(jobs), screen, clock
        self._began = clock()
        self._running: dict[int, tuple[str, float]] = {}
        self._seconds: dict[str, list[float]] = defaultdict(list)
        self._drawn = ""
        self._draw()

    @property
    def elapsed(self) -> float:
        return self._clock() - self._began

    def start(self, job: int, rule: str) -> None:
        self._running[job] = rule, self._clock()

    def finish(self, job: int) -> None:
        if job in self._running:
            rule, began = self._running.pop(job)
            self._seconds[rule].append(self._clock() - began)
            self._waiting[rule] -= 1
        self.done += 1
        share, before = (LINES_IN_A_FILE * n // self.total for n in (self.done, self.done - 1))
        if self._screen.isatty():
            self._draw()
        elif before < share < LINES_IN_A_FILE:
            self.say(self._line())

    def seconds_left(self) -> float | None:
        """A job will take as long as those of its rule did, or else as the average one."""
        seconds = [one for some in self._seconds.values() for one in some]
        if not sum(seconds):
            return None
        work = sum(n * fmean(self._seconds.get(rule, seconds)) for rule, n in self._waiting.items())
        return self.elapsed * work / sum(seconds)

    def say(self, text: str) -> None:
        """Print above the line."""
        self.clear()
        self._write(f"{text}\n")
        self._draw()

    def clear(self) -> None:
        self._write(f"\r{' ' * len(self._drawn)}\r" if self._drawn else "")
        self._drawn = ""

    def _draw(self) -> None:
        if self._screen.isatty():
            self.clear()
            # A line that wraps cannot be drawn over.
            columns = os.get_terminal_size(self._screen.fileno()).columns or 80
            self._drawn = self._line()[: columns - 1]
            self._write(self._drawn)

    def _line(self) -> str:
        bar, left = "#" * (BAR * self.done // self.total), self.seconds_left()
        line = f"[{bar:.<{BAR}}] {self.done} of {self.total} jobs"
        return line if left is None else f"{line}, about {duration(left)} left"

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a closed pipe is no reason to stop the jobs
            print(text, end="", file=self._screen, flush=True)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
