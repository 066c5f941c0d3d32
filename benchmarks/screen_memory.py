"""Peak memory and time of a screen, as a memory-mapped matrix of candidates grows.

Run it as `python benchmarks/screen_memory.py`. Each size is screened by a new process, from a
temporary file. The peak is the whole process's, with the pages of the file that it holds.
"""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import genotypes
from workloads.screens import N_ROWS, N_VARIANTS, study

import lbcore

REPEATS = (1, 3, 10)
MB = 1e6


def peak_memory():
    """Unlike `getrusage`, Linux's own figure does not include the parent's."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def screen(X, y, path):
    doses = np.memmap(path, np.int8, "r").reshape(-1, N_ROWS).T
    started = time.perf_counter()
    fits = lbcore.fit_screen(
        "logistic", X, y, doses, missing="drop", missing_code=genotypes.MISSING
    )
    assert fits.converged.any()
    return time.perf_counter() - started, peak_memory()


def main():
    X, y, doses = study(0.005)
    print("variants  file, MB  peak, MB  seconds")
    for repeats in REPEATS:
        with tempfile.NamedTemporaryFile() as file:
            for _ in range(repeats):
                doses.T.tofile(file)
            file.flush()
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                seconds, peak = pool.apply(screen, (X, y, file.name))
        size = repeats * doses.nbytes
        print(f"{repeats * N_VARIANTS:8,} {size / MB:9,.0f} {peak / MB:9,.0f} {seconds:8.2f}")


if __name__ == "__main__":
    main()
