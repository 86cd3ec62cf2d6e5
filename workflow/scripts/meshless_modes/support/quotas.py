"""What this process is allowed: by `ulimit`, and by the control groups of containers and Slurm."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import inf
from pathlib import Path

MEMBERSHIPS = Path("/proc/self/cgroup")
HIERARCHY = Path("/sys/fs/cgroup")
NONE = 2**60  # version 1 writes no limit as a number above this


def core_quota() -> float:
    """The cores' worth of time that may be used."""
    quotas = [inf]
    for group in _groups(MEMBERSHIPS, "cpu"):
        words = _words(group, "cpu.max") or [
            *_words(group, "cpu.cfs_quota_us"),
            *_words(group, "cpu.cfs_period_us"),
        ]
        if len(words) == 2 and words[0].isdigit():
            quotas.append(int(words[0]) / int(words[1]))
    return min(quotas)


def process_limits() -> dict[str, float]:
    """The bytes that each process may map, by the flag of `ulimit` that sets the limit."""
    if sys.platform != "linux":  # No other system enforces them.
        return {}
    import resource

    kinds = {"-v": resource.RLIMIT_AS, "-d": resource.RLIMIT_DATA}
    limits = {flag: resource.getrlimit(kind)[0] for flag, kind in kinds.items()}
    return {flag: limit for flag, limit in limits.items() if limit != resource.RLIM_INFINITY}


def memory_limit() -> float:
    """The bytes that may be used."""
    return min((limit for _, limit in _memory_limits(MEMBERSHIPS)), default=inf)


def memory_left() -> float:
    """How many of those are still free. Cached files count as used, but give way."""
    left = [inf]
    for group, limit in _memory_limits(MEMBERSHIPS):
        used = _words(group, "memory.current") or _words(group, "memory.usage_in_bytes") or ["0"]
        words = _words(group, "memory.stat")
        counts = dict(zip(words[::2], words[1::2], strict=False))
        prefix = "total_" if "total_inactive_file" in counts else ""
        cached = sum(int(counts.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
        left.append(limit - int(used[0]) + cached)
    return min(left)


@cache  # The readers ask for each file.
def _memory_limits(memberships: Path) -> list[tuple[Path, int]]:
    stated = (
        (group, _words(group, "memory.max") or _words(group, "memory.limit_in_bytes") or ["max"])
        for group in _groups(memberships, "memory")
    )
    return [(group, int(most)) for group, (most,) in stated if most != "max" and int(most) < NONE]


def _groups(memberships: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all above it, in either version's layout."""
    with suppress(OSError):
        for line in memberships.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                yield from (HIERARCHY / controllers / part for part in (group, *group.parents))


def _words(group: Path, name: str) -> list[str]:
    try:
        return (group / name).read_text().split()
    except OSError:
        return []
