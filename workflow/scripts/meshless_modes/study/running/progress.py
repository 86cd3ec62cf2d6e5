"""One line that says how far a run is, and how long it has left."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TextIO

BAR = 20
# A file or a pipe cannot redraw a line, so it gets a new one for each such part of the jobs.
LINES_IN_A_FILE = 5


class Progress:
    """`jobs` has, for the number of each job, its rule and the seconds that it should take.

    Without `is_shown`, only what `say` is given reaches the screen.
    """

    def __init__(
        self,
        jobs: Mapping[int, tuple[str, float]],
        screen: TextIO,
        clock: Callable[[], float] = time.monotonic,
        is_shown: bool = True,
    ) -> None:
        self._is_shown = is_shown
        self.done, self.total = 0, len(jobs)
        self._waiting, self._screen, self._clock = dict(jobs), screen, clock
        self._began = clock()
        self._started: dict[int, float] = {}
        # For each rule, the seconds that its finished jobs took, and should have.
        self._taken: dict[str, float] = defaultdict(float)
        self._expected: dict[str, float] = defaultdict(float)
        self._drawn = ""
        self._draw()

    @property
    def elapsed(self) -> float:
        return self._clock() - self._began

    def start(self, job: int) -> None:
        self._started[job] = self._clock()

    def finish(self, job: int) -> None:
        rule, expected = self._waiting.pop(job)
        if job in self._started:
            self._taken[rule] += self._clock() - self._started.pop(job)
            self._expected[rule] += expected
        self.done += 1
        part, before = (LINES_IN_A_FILE * n // self.total for n in (self.done, self.done - 1))
        if self._screen.isatty():
            self._draw()
        elif self._is_shown and before < part < LINES_IN_A_FILE:
            self.say(self._line())

    def seconds_left(self) -> float | None:
        """A job will overrun as those of its rule did, or else as all did."""
        if not (taken := sum(self._taken.values())):
            return None
        usual = taken / sum(self._expected.values())
        paces = {rule: self._taken[rule] / expected for rule, expected in self._expected.items()}
        work = sum(paces.get(rule, usual) * expected for rule, expected in self._waiting.values())
        return self.elapsed * work / taken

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
