"""What every benchmark shares: a row of the table, a timer, and the docs' tables.

Each benchmark module has `comparisons(jet: Field) -> Iterator[Comparison]`, which run.py calls with
everything held to one core.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from meshless_modes.support.files import write_text

DOCS = Path(__file__).resolve().parents[1] / "docs"
# For ours and the baseline alike. A first run may compile, and a short one may meet a slow spell.
FEWEST_RUNS, FEWEST_SECONDS = 2, 3

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Comparison:
    """One piece of work, done by us and by a baseline.

    difference: between the two answers, relative; None where they are different quantities.
    tolerance: the largest difference at which the answers still agree.
    target: the speed-up to reach, if there is one.
    """

    work: str
    baseline: str
    seconds: float
    baseline_seconds: float
    difference: float | None = None
    tolerance: float = 0.0
    target: float | None = None
    note: str = ""

    @property
    def speedup(self) -> float:
        return self.baseline_seconds / self.seconds

    @property
    def agrees(self) -> bool:
        return self.difference is None or self.difference <= self.tolerance


def timed(work: Callable[[], Answer]) -> tuple[float, Answer]:
    """The wall time of one run, in seconds, and its answer."""
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def best_of(work: Callable[[], Answer]) -> tuple[float, Answer]:
    """The shortest wall time of several runs, in seconds, and the last one's answer."""
    runs: list[float] = []
    while len(runs) < FEWEST_RUNS or sum(runs) < FEWEST_SECONDS:
        seconds, answer = timed(work)
        runs.append(seconds)
    return min(runs), answer


def relative_difference(answer: np.ndarray, reference: np.ndarray) -> float:
    """The 2-norm of the difference over that of the reference, all entries together."""
    return float(np.linalg.norm(answer - reference) / np.linalg.norm(reference))


@contextmanager
def cores(count: int) -> Iterator[None]:
    """Hold our threads and those of BLAS to `count`."""
    with patch.dict(os.environ, OMP_NUM_THREADS=str(count)), threadpool_limits(count):
        yield


def table_row(texts: Iterable[str]) -> str:
    """One line of a Markdown table."""
    return "| " + " | ".join(text.replace("|", r"\|") for text in texts) + " |"


def table_head(columns: Sequence[str]) -> list[str]:
    return [table_row(columns), table_row(["---"] * len(columns))]


def rewrite_table(page: Path, lines: Iterable[str], marker: str) -> None:
    """Put `lines` between the comments `<!-- marker: start -->` and `<!-- marker: end -->`."""
    start, end = f"<!-- {marker}: start -->", f"<!-- {marker}: end -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(start)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"{page} must hold {start} and then {end}")
    write_text(page, "\n".join([before + start, *lines, "", end + after]))
