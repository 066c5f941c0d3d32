"""Chooses the design that suits a table's columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lbcore._core.design.base import Design
from lbcore._core.design.dense import DenseDesign
from lbcore._core.design.factors import FactorDesign
from lbcore._core.design.sparse import SparseDesign


def assemble_design(parts: Sequence[Any], n_rows: int, intercept: bool) -> Design:
    """The design over all rows of `parts`, in the caller's units.

    The parts are arrays and factors, which are tuples as `FactorDesign` describes them, or one
    sparse matrix.
    """
    parts = [part for part in parts if not isinstance(part, tuple) or part[1] > 1]
    if all(isinstance(part, np.ndarray) for part in parts):
        return DenseDesign(parts, n_rows, intercept)
    if any(isinstance(part, tuple) for part in parts):
        return FactorDesign(parts, n_rows, intercept)
    (matrix,) = parts
    return SparseDesign(matrix.tocsr(), n_rows, intercept)
