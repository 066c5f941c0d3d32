"""Frames with factors and sparse matrices, each beside the dense matrix that it stands for."""

import numpy as np
import pandas as pd
from scipy import sparse


def factor(rng, n_rows, n_levels):
    """A categorical column whose levels are about equally frequent."""
    codes = rng.permutation(np.arange(n_rows) % n_levels)
    return pd.Categorical.from_codes(codes, [f"level {code}" for code in range(n_levels)])


def expanded(frame, *, full=None):
    """Factors as dummies, where they stand; only the one named `full` keeps its first level."""
    blocks = [
        pd.get_dummies(column, drop_first=name != full) if column.dtype == "category" else column
        for name, column in frame.items()
    ]
    return np.column_stack(blocks).astype(float)


def sparse_dummies(frame):
    """As `expanded`, but in a CSR matrix."""
    blocks = [
        sparse.eye_array(len(column.cat.categories), format="csr")[column.cat.codes][:, 1:]
        if column.dtype == "category"
        else sparse.csr_array(column.to_numpy(float)[:, None])
        for _, column in frame.items()
    ]
    return sparse.hstack(blocks, format="csr")


def mixed_frame(rng, n_rows):
    """Numbers before, between and after factors."""
    return pd.DataFrame(
        {
            "a": factor(rng, n_rows, 3),
            "u": rng.normal(size=n_rows),
            "b": factor(rng, n_rows, 6),
            "c": factor(rng, n_rows, 2),
            "v": rng.integers(0, 4, n_rows),
            "w": rng.normal(1, 1, n_rows).astype(np.float32),
            "d": factor(rng, n_rows, 3),
        }
    )


def mostly_zeros(rng, n_rows, n_columns=8):
    """Columns from rare to common, and some empty rows. The values are exact in float32."""
    values = rng.normal(size=(n_rows, n_columns)).astype(np.float32).astype(float)
    return values * (rng.random(values.shape) < np.geomspace(0.02, 0.6, n_columns) + 20 / n_rows)


def with_long_indices(X):
    matrix = sparse.csr_array(X)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def _frame(rng, n_rows):
    frame = mixed_frame(rng, n_rows)
    return frame, expanded(frame)


def _only_factors(rng, n_rows):
    frame = mixed_frame(rng, n_rows)[["b", "a"]]
    return frame, expanded(frame)


def _stored_as(convert):
    def make(rng, n_rows):
        X = mostly_zeros(rng, n_rows)
        return convert(X), X

    return make


# Each takes a generator and a number of rows, and returns a table and its dense matrix.
STORAGES = {
    "frame": _frame,
    "only factors": _only_factors,
    "csr": _stored_as(sparse.csr_array),
    "csc float32": _stored_as(lambda X: sparse.csc_matrix(X, dtype=np.float32)),
    "csr int64": _stored_as(with_long_indices),
}
