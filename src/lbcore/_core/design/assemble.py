"""Chooses the design that suits a table's columns."""

from collections.abc import Sequence
from typing import Any

from lbcore._core.design.base import Design
from lbcore._core.design.dense import DenseDesign


def assemble_design(parts: Sequence[Any], n_rows: int, intercept: bool) -> Design:
    """The design over all rows of `parts`, in the caller's units."""
    return DenseDesign(list(parts), n_rows, intercept)
