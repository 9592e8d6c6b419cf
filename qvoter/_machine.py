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
    limits = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["NUMBA_NUM_THREADS"]))
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # v2, v1
        limits += [math.ceil(int(quota) / int(period)) for quota, period in _limits("cpu", names)]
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
    for top, now, total in [("max", "current", ""), ("limit_in_bytes", "usage_in_bytes", "total_")]:
        names = [f"memory.{top}", f"memory.{now}", "memory.stat"]
        for limit, use, *stat in _limits("memory", names):
            # Cached files count as use, but the system drops them before it runs out.
            sizes = dict(zip(stat[::2], stat[1::2], strict=True))
            cached = sum(int(sizes.get(f"{total}{x}_file", 0)) for x in ("active", "inactive"))
            room.append(int(limit) - int(use) + cached)
    return max(0, int(min(room)))


def _limits(controller: str, names: list[str]) -> Iterator[list[str]]:
    """The words of these files, for each control group around this process that sets a limit."""
    with suppress(OSError):  # not Linux
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group, top = Path(name.lstrip("/")), CGROUPS / (controllers and controller)
                for folder in (group, *group.parents):
                    files = filter(Path.exists, (top / folder / each for each in names))
                    words = [word for file in files for word in file.read_text().split()]
                    if len(words) > 1 and words[0].isdigit():  # and not "max" or -1
                        yield words
