"""The time that a run has left, from the sizes of its jobs and the pace of those that are done."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cache
from statistics import median
from typing import NamedTuple


class PlannedJob(NamedTuple):
    rule: str
    seconds: float  # that it should take
    slots: int = 1  # that it fills meanwhile
    after: Collection[int] = ()  # the jobs that it waits for


class Forecast:
    """An estimate of the time left, which learns from each job that ends.

    `jobs` are by number. `slots` are a machine's cores, or the jobs that a cluster may run.
    """

    def __init__(self, jobs: Mapping[int, PlannedJob], slots: int) -> None:
        self._unfinished, self._slots = dict(jobs), slots
        self._started: dict[int, float] = {}
        # For each rule, how long its jobs took over how long they should have.
        self._paces: dict[str, list[float]] = defaultdict(list)

    def start(self, number: int, now: float) -> None:
        self._started[number] = now

    def finish(self, number: int, now: float) -> None:
        job = self._unfinished.pop(number)
        if number in self._started:
            self._paces[job.rule].append((now - self._started.pop(number)) / job.seconds)

    def seconds_left(self, now: float) -> float:
        """The work over the slots, or the longest chain of jobs if that takes longer."""
        seconds = self._seconds_of_jobs(now)

        @cache
        def chain(number: int) -> float:
            before = (chain(one) for one in self._unfinished[number].after if one in seconds)
            return seconds[number] + max(before, default=0)

        work = sum(seconds[number] * job.slots for number, job in self._unfinished.items())
        return max([work / self._slots, *map(chain, seconds)])

    def _seconds_of_jobs(self, now: float) -> dict[int, float]:
        """What each has left, at its rule's pace or else at the usual one.

        Medians that count the earlier guess too, so that no single job sets the pace: the first
        of a rule may have to compile.
        """
        usual = median([1, 1, *map(median, self._paces.values())])
        paces = {rule: median([usual, *seen]) for rule, seen in self._paces.items()}
        left = {}
        for number, job in self._unfinished.items():
            spent = now - self._started.get(number, now)
            left[number] = max(paces.get(job.rule, usual) * job.seconds - spent, 0)
        return left
