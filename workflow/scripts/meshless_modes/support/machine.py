"""The cores and memory at hand."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import psutil
from threadpoolctl import threadpool_limits

from meshless_modes.support.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count() -> int:
    """OMP_NUM_THREADS, which Snakemake sets for each job, or else every core we may use."""
    requested = os.environ.get("OMP_NUM_THREADS", "")
    if requested.isdigit() and int(requested) > 0:
        return int(requested)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def parallel_map(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on threads, for work that releases the GIL. Few items are in flight at once.

    BLAS runs on one thread inside each item, so results do not depend on the number of cores.
    """
    threads = thread_count()
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def require_memory(n_bytes: float, task: str, advice: str) -> None:
    """Refuse a task that cannot fit, before it starts. `advice` says what to change."""
    available = psutil.virtual_memory().available
    if n_bytes > available:
        raise InputError(
            f"{task} needs about {n_bytes / 1e9:.1f} GB of memory, "
            f"and {available / 1e9:.1f} GB is available: {advice}"
        )
