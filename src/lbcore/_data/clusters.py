"""Clusters in one way or several, and the clusterings that their covariance is a sum over."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from lbcore._core.batch.groups import sort_by_group
from lbcore._core.design.assemble import assemble_design
from lbcore._data.arrays import Codes, Rows
from lbcore._data.strata import label_columns
from lbcore._data.vectors import Labels, Vector
from lbcore._errors import InputError

T = TypeVar("T")

_MOST_WAYS = 6  # each doubles the passes over the rows


def read_clusters(value: Any, n_rows: int) -> Vector:
    """Several columns of labels become a matrix of codes, with a tuple of levels for each."""
    names, columns = label_columns(value, n_rows, "cluster")
    if len(columns) == 1:
        return columns[0]
    if len(columns) > _MOST_WAYS:
        raise InputError(
            f"cluster has {len(columns):,} columns, but at most {_MOST_WAYS} ways of clustering "
            "are allowed; pass a column of labels for each way"
        )
    codes, levels = zip(*(column.labels() for column in columns), strict=True)
    return Vector(np.stack(codes).T, levels, columns=names)


def ways_of(clusters: Vector, rows: Rows) -> list[Labels]:
    """Return each column's labels, with the levels that occur in `rows`."""
    if clusters.values.ndim == 1:
        return [clusters.labels(rows)]
    pairs = zip(clusters.values.T, clusters.levels or (), strict=True)
    return [Vector(np.ascontiguousarray(codes), levels).labels(rows) for codes, levels in pairs]


def subsets(ways: Sequence[T]) -> Iterator[list[T]]:
    """Yield the ways that each clustering crosses, in the order that the core expects."""
    for bits in range(1, 1 << len(ways)):
        yield [way for k, way in enumerate(ways) if bits >> k & 1]


def clusterings(ways: Sequence[Labels]) -> Codes:
    """Return a row of codes for each of the `subsets`."""
    if len(ways) == 1:
        return ways[0].codes[None]
    return np.stack([crossed(subset) for subset in subsets(ways)])


def crossed(ways: Sequence[Labels]) -> Codes:
    """Return a code for each combination of labels. Some codes may have no rows."""
    return reduce(_cross, (np.maximum(way.codes, 0) for way in ways))


def _cross(first: Codes, second: Codes) -> Codes:
    width = int(second.max()) + 1
    if (int(first.max()) + 1) * width <= len(first):
        return first * np.int32(width) + second
    # Two counting sorts keep the time linear.
    design = assemble_design((), len(first), False)
    order = sort_by_group(design.view(sort_by_group(design, second)), first)
    is_new = np.diff(first[order].astype(np.int64) * width + second[order], prepend=-1) != 0
    codes = np.empty(len(first), np.int32)
    codes[order] = is_new.cumsum() - 1
    return codes
