"""The cores and memory at hand."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from math import ceil, inf
from typing import TypeVar

import psutil
from threadpoolctl import threadpool_limits

from meshless_modes.support.errors import InputError
from meshless_modes.support.quotas import core_quota, memory_left, memory_limit, process_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORKER = "parallel_map"
# `ulimit` also counts what is mapped and hardly used: libraries that are still to be loaded, and
# each thread's stack, heap and BLAS buffers.
RESERVED_BYTES, RESERVED_BYTES_PER_THREAD = 2e8, 1.5e8


def thread_count() -> int:
    """OMP_NUM_THREADS, which Snakemake sets for each job, or else every core we may use."""
    threads = _from_environment("OMP_NUM_THREADS") or core_count()
    # Under `ulimit`, threads get no more than a fifth of the memory.
    affordable = [int(limit / 5 / RESERVED_BYTES_PER_THREAD) for limit in process_limits().values()]
    return max(1, min([threads, *affordable]))


def core_count() -> int:
    """The machine's cores, or fewer in a container or a Slurm job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ceil(min(cores or 1, core_quota(), _from_environment("SLURM_CPUS_PER_TASK") or inf))


def total_memory() -> float:
    """The bytes of memory: the machine's, or fewer in a container or a Slurm job."""
    return min(psutil.virtual_memory().total, memory_limit(), _slurm_memory())


def process_memory() -> float:
    """The bytes that one process may have: all of them, or fewer under `ulimit -v` or `-d`."""
    return min([total_memory(), *process_limits().values()])


def parallel_map(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on threads, for work that releases the GIL. Few items are in flight at once.

    BLAS runs on one thread inside each item, so results do not depend on the number of cores.
    """
    if threading.current_thread().name.startswith(_WORKER):  # The cores are all taken already.
        yield from map(work, items)
        return
    threads = thread_count()
    with threadpool_limits(1), ThreadPoolExecutor(threads, _WORKER) as pool:
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def require_memory(n_bytes: float, task: str, advice: str) -> None:
    """Refuse a task that cannot fit, before it starts. `advice` says what to change."""
    used = psutil.Process().memory_info()
    available = min(psutil.virtual_memory().available, memory_left(), _slurm_memory() - used.rss)
    under = ""
    reserved = RESERVED_BYTES + RESERVED_BYTES_PER_THREAD * thread_count()
    for flag, limit in process_limits().items():
        mapped = used.data if flag == "-d" else used.vms
        # Small arrays come out of what is reserved.
        left = max(limit - mapped - reserved, (limit - mapped) / 10, 0)
        if left < available:
            available, under = left, f" under ulimit {flag}"
    if n_bytes > available:
        raise InputError(
            f"{task} needs about {_amount(n_bytes)} of memory, "
            f"and {_amount(available)} is available{under}: {advice}"
        )


def _amount(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:.1f} GB" if n_bytes >= 1e8 else f"{n_bytes / 1e9:.3f} GB"


def _slurm_memory() -> float:
    """Not every cluster enforces a job's memory through a control group."""
    per_core = _from_environment("SLURM_MEM_PER_CPU") * _from_environment("SLURM_CPUS_ON_NODE")
    return 2**20 * (_from_environment("SLURM_MEM_PER_NODE") or per_core or inf)


def _from_environment(name: str) -> int:
    """A whole number, or 0 if there is none."""
    text = os.environ.get(name, "")
    return int(text) if text.isdigit() else 0
