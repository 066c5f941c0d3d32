"""SciPy's sparse matrices, in the forms that the core reads."""

import sys
from typing import Any

import numpy as np

from lbcore._data.arrays import NUMBER_KINDS
from lbcore._errors import InputError


def is_sparse(value: object) -> bool:
    """Tell whether a value is a SciPy sparse matrix or array, without importing SciPy."""
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def read_sparse(matrix: Any, argument: str) -> Any:
    """Return CSR or CSC, float64 or float32, contiguous, with sorted and distinct indices."""
    matrix = getattr(matrix, "__wrapped__", matrix)  # formulaic's is a proxy
    if matrix.ndim != 2 or matrix.dtype.kind not in NUMBER_KINDS:
        raise InputError(
            f"{argument} is a sparse array of shape {matrix.shape} and type {matrix.dtype}; "
            "pass rows and columns of real numbers"
        )
    if matrix.format not in ("csr", "csc"):
        matrix = matrix.tocsr()
    _check_structure(matrix, argument)
    if not _is_canonical(matrix):
        matrix = matrix.copy()
        matrix.sum_duplicates()  # in its own type, as `toarray` does: True and True make True
    if matrix.dtype not in (np.float64, np.float32):
        matrix = matrix.astype(np.float64)
    arrays = (matrix.data, matrix.indices, matrix.indptr)
    in_place = all(array.flags.c_contiguous and array.flags.aligned for array in arrays)
    if not (in_place and matrix.indices.dtype == matrix.indptr.dtype):
        matrix = matrix.copy()
    return matrix


def _is_canonical(matrix: Any) -> bool:
    """Ask a new matrix on the same arrays, since SciPy keeps its answer when those are edited."""
    twin = type(matrix)(matrix.shape)
    twin.data, twin.indices, twin.indptr = matrix.data, matrix.indices, matrix.indptr
    return bool(twin.has_canonical_format)


def _check_structure(matrix: Any, argument: str) -> None:
    """SciPy's constructors trust the indices, and the core would read out of bounds."""
    n_major, n_minor = matrix.shape if matrix.format == "csr" else matrix.shape[::-1]
    indptr = matrix.indptr
    if (
        len(indptr) == n_major + 1
        and indptr[0] == 0
        and indptr[-1] <= min(len(matrix.indices), len(matrix.data))
        and (indptr[:-1] <= indptr[1:]).all()
    ):
        indices = matrix.indices[: indptr[-1]]
        if not len(indices) or 0 <= indices.min() <= indices.max() < n_minor:
            return
    raise InputError(
        f"{argument} is a malformed sparse matrix: its indices do not fit its shape "
        f"{matrix.shape}; build it again"
    )
