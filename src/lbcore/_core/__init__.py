"""The compiled core. Importing it loads the private copy of OpenBLAS and checks LBCORE_ISA."""

import importlib
import os

_THREADS = "OPENBLAS_NUM_THREADS"


def _load_blas() -> None:
    """Load OpenBLAS without its thread pool: lbcore splits the rows among threads itself."""
    before = os.environ.get(_THREADS)
    os.environ[_THREADS] = "1"
    try:
        importlib.import_module("lbcore._core.linalg.blas")
    finally:
        if before is None:
            del os.environ[_THREADS]
        else:
            os.environ[_THREADS] = before


def _check_forced_instruction_set() -> None:
    """Refuse a value that the kernels would silently ignore."""
    forced = os.environ.get("LBCORE_ISA")
    if not forced:
        return
    available = importlib.import_module("lbcore._core.runtime.isa").available()
    if forced not in available:
        raise ImportError(
            f"LBCORE_ISA is {forced!r}, which is not an instruction set that lbcore can run on "
            f"this machine; set it to one of {', '.join(available)}, or unset it to use the best"
        )


_check_forced_instruction_set()
_load_blas()
