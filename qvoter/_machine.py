"""The cores and the memory that this process may really use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

MEMBERSHIP, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def cores() -> int:
    """Within the affinity and any quota. NUMBA_NUM_THREADS lowers it, and a Dask task has one."""
    if "distributed" in sys.modules:
        with suppress(ValueError):  # not on a worker
            sys.modules["distributed"].get_worker()
            return 1
    limits = [
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    ]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["NUMBA_NUM_THREADS"]))
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # v2, v1
            with suppress(OSError, ValueError):  # no such file, or it reads "max"
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                if quota > 0:
                    limits.append(math.ceil(quota / period))
    return max(1, min(limits))


def available_memory() -> int:
    """Bytes that this process can still take, under `ulimit` and every control group above it."""
    room = [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room.append(limit - taken)
    for group in _groups("memory"):
        for top, now, total in [
            ("memory.max", "memory.current", ""),  # v2
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),  # v1
        ]:
            with suppress(OSError, ValueError):
                left = int((group / top).read_text()) - int((group / now).read_text())
                room.append(left + _file_cache(group, total))
    return max(0, int(min(room)))


def _file_cache(group: Path, prefix: str) -> int:
    """Cached files count as use, but the system drops them before it runs out."""
    with suppress(OSError):
        lines = map(str.split, (group / "memory.stat").read_text().splitlines())
        names = (f"{prefix}active_file", f"{prefix}inactive_file")
        return sum(int(size) for name, size in lines if name in names)
    return 0


def _groups(controller: str) -> Iterator[Path]:
    """The folder of this process's control group, and those of all the groups that hold it."""
    with suppress(OSError):  # not Linux
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                top = CGROUPS / controller if controllers else CGROUPS
                yield from (top / folder for folder in (group, *group.parents))
