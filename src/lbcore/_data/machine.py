"""The processors and the memory that this process may use."""

import math
import os
import sys
from collections.abc import Iterator
from functools import cache

from lbcore._errors import InputError

_ALWAYS_FITS = 1 << 26  # bytes; smaller requests are not worth a look at the limits


def usable_threads() -> int:
    """Count the CPUs that the affinity mask and the container's quota allow."""
    if hasattr(os, "sched_getaffinity"):
        n_cpus = len(os.sched_getaffinity(0))
    else:
        n_cpus = os.cpu_count() or 1
    return int(min(n_cpus, cpu_quota()))


def require_memory(n_bytes: float, purpose: str, remedy: str) -> None:
    """Refuse work that cannot fit in memory, before any of it is done."""
    if n_bytes <= _ALWAYS_FITS:
        return
    limit, source = memory_limit()
    if n_bytes > limit:
        raise InputError(
            f"{purpose} needs {n_bytes / 1e9:,.1f} GB of memory, "
            f"but {source} is {limit / 1e9:,.1f} GB; {remedy}"
        )


@cache
def cpu_quota(root: str = "/") -> float:
    """Return the tightest cgroup CPU quota, rounded up; infinity if there is none."""
    quotas = [math.inf]
    for folder in _cgroup_folders(root, "cpu"):
        version_1 = _numbers(folder, "cpu.cfs_quota_us") + _numbers(folder, "cpu.cfs_period_us")
        match _numbers(folder, "cpu.max") or version_1:
            case [quota, period] if quota and period:
                quotas.append(math.ceil(quota / period))
    return min(quotas)


def memory_limit(root: str = "/") -> tuple[float, str]:
    """Return the tightest limit on memory, in bytes, and what sets it."""
    limits = [(math.inf, "unlimited")]
    if sys.platform == "win32":
        limits.append((_windows_memory(), "this machine's memory"))
    else:
        import resource

        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        limits.append((physical, "this machine's memory"))
        limits.append((resource.getrlimit(resource.RLIMIT_AS)[0], "the address-space limit"))
    for folder in _cgroup_folders(root, "memory"):
        for size in _numbers(folder, "memory.max") + _numbers(folder, "memory.limit_in_bytes"):
            limits.append((size, "the container's memory limit"))
    return min(limit for limit in limits if limit[0] > 0)


if sys.platform == "win32":

    def _windows_memory() -> int:
        import ctypes

        # A MEMORYSTATUSEX: its own length, then the physical memory and six other sizes.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])


def _cgroup_folders(root: str, controller: str) -> Iterator[str]:
    """Yield this process's control group and its ancestors, whose limits bind it too."""
    for line in _text(root, "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            mount = os.path.join(root, "sys/fs/cgroup", controller if controllers else "")
            steps = [step for step in path.split("/") if step]
            for depth in range(len(steps) + 1):
                yield os.path.join(mount, *steps[:depth])


def _numbers(folder: str, name: str) -> list[int]:
    """Read a file's whole numbers; "max" and -1, which mean no limit, are skipped."""
    return [int(word) for word in _text(folder, name).split() if word.isdecimal()]


def _text(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), encoding="utf-8", errors="replace") as file:
            return file.read()
    except OSError:
        return ""
