"""A design over some of another's columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lbcore._core.design.assemble import assemble_design
from lbcore._core.design.base import Design


def take_columns(design: Design, columns: NDArray[np.intp]) -> Design:
    """A copy of these columns of the table, given in order, with the design's intercept."""
    parts = []
    first = 0
    for part in design.table_parts():
        width = part[1] - 1 if isinstance(part, tuple) else part.shape[1]
        start, stop = columns.searchsorted((first, first + width))
        if stop > start:
            parts.append(_take(part, columns[start:stop] - first))
        first += width
    if len(parts) > 1 and hasattr(parts[0], "tocsr"):  # a sparse matrix with a padded border
        from scipy.sparse import hstack

        matrix, border = parts
        parts = [hstack([matrix, border[: matrix.shape[0]]], format="csr")]
    return assemble_design(parts, design.n_rows, design.intercept)


def _take(part: Any, columns: NDArray[np.intp]) -> Any:
    if not isinstance(part, tuple):
        return part[:, columns]
    # The levels that are left out join the reference.
    codes, n_levels, *values = part
    recoded = np.zeros(n_levels, np.int32)
    recoded[columns + 1] = np.arange(1, len(columns) + 1)
    return recoded.take(codes, mode="clip"), len(columns) + 1, *values
