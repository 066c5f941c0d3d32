"""A design over some of another's columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lbcore._core.design.assemble import assemble_design
from lbcore._core.design.base import Design
from lbcore._core.design.gathering import gather_columns
from lbcore._core.runtime.threads import ThreadPool


def take_columns(design: Design, columns: NDArray[np.intp], pool: ThreadPool | None) -> Design:
    """A copy or view of these columns of the table, in order, with the design's intercept."""
    parts = []
    first = 0
    for part in design.table_parts():
        width = part[1] - 1 if isinstance(part, tuple) else part.shape[1]
        start, stop = columns.searchsorted((first, first + width))
        if stop > start:
            parts.append(_take(part, columns[start:stop] - first, pool))
        first += width
    if len(parts) > 1 and hasattr(parts[0], "tocsr"):  # a sparse matrix with a padded border
        from scipy.sparse import hstack

        matrix, border = parts
        parts = [hstack([matrix, border[: matrix.shape[0]]], format="csr")]
    return assemble_design(parts, design.n_rows, design.intercept)


def _take(part: Any, columns: NDArray[np.intp], pool: ThreadPool | None) -> Any:
    if not isinstance(part, tuple):
        if columns[-1] - columns[0] + 1 == len(columns):
            return part[:, columns[0] : columns[-1] + 1]
        # Indexing copies column by column, which reads long rows many times over.
        has_rows = isinstance(part, np.ndarray) and part.flags.c_contiguous
        if has_rows and part.dtype == np.float64 and pool is not None:
            return gather_columns(part, columns, pool)
        return part.take(columns, axis=1) if has_rows else part[:, columns]
    # The levels that are left out join the reference.
    codes, n_levels, *values = part
    recoded = np.zeros(n_levels, np.int32)
    recoded[columns + 1] = np.arange(1, len(columns) + 1)
    return recoded.take(codes, mode="clip"), len(columns) + 1, *values
