"""The compiled core. Importing it loads the private copy of OpenBLAS."""

import importlib
import os

_THREADS = "OPENBLAS_NUM_THREADS"


def _load_blas() -> None:
    """Load OpenBLAS without its thread pool: lbcore splits the rows among threads itself."""
    before = os.environ.get(_THREADS)
    os.environ[_THREADS] = "1"
    try:
        importlib.import_module("lbcore._core.blas")
    finally:
        if before is None:
            del os.environ[_THREADS]
        else:
            os.environ[_THREADS] = before


_load_blas()
