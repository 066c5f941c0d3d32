"""A fit against the machine's limits: the time to read X, and the memory beyond X."""

import os
import pickle
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from harness.race import settle
from harness.workload import discover


def usable_cores():
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()


def read_seconds(X):
    """The median time of one read of X by all cores; NumPy's `max` runs at the speed of memory."""
    parts = np.array_split(X.ravel(order="K"), usable_cores())
    times = []
    settle()
    with ThreadPoolExecutor(len(parts)) as pool:
        for _ in range(15):
            started = time.perf_counter()
            list(pool.map(np.max, parts))
            times.append(time.perf_counter() - started)
    return statistics.median(times)


def extra_bytes(name, data):
    """How far our default call raises the resident memory of a fresh process (Linux only)."""
    child = subprocess.run(
        [sys.executable, "-m", "harness.limits", name],
        input=pickle.dumps(data, protocol=5),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        check=True,
    )
    return int(child.stdout)


def figures(name, data, X):
    found = {"read_seconds": read_seconds(X), "matrix_bytes": X.nbytes}
    if sys.platform == "linux":
        found["extra_bytes"] = extra_bytes(name, data)
    return found


def _status_bytes(field):
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition(f"{field}:")[2].split()[0])


def _measure(name):
    # The data arrive ready made, so that no freed temporaries are left for the fit to reuse.
    contender = discover()[name].ours(pickle.load(sys.stdin.buffer))[0]
    before = _status_bytes("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")  # resets this process's peak
    contender.call()
    print(_status_bytes("VmHWM") - before)


if __name__ == "__main__":
    _measure(sys.argv[1])
