"""Bookkeeping for symmetric tensors, which are summed once for each monomial.

The monomials of a degree are in order of their last column, then of the one before, and so on.
Pairs of columns are in the order of a lower triangle, column by column.
"""

from math import comb

import numpy as np

from lbcore._core.runtime.arrays import Array, Floats


def n_monomials(width: int, degree: int) -> int:
    """Count the products of `degree` of so many columns."""
    return comb(width + degree - 1, degree) if degree else 1


def hessian_table(sums: Floats, width: int, degree: int, room: int) -> Floats:
    """Return, for each monomial of a step, what it adds to each entry of the Hessian.

    `sums` has each product of `degree` + 2 columns: for each monomial in turn, those with the
    pairs that start no earlier than its last column. A row of the result has `room` entries.
    """
    orderings = np.sort(np.indices((width,) * degree).reshape(degree, -1), axis=0)
    _, firsts, counts = np.unique(_rank(orderings), return_index=True, return_counts=True)
    monomials, pairs = orderings[:, firsts], np.array(np.triu_indices(width))
    n_pairs = pairs.shape[1]
    ends = np.cumsum(n_pairs - _pair_place(monomials[-1], monomials[-1], width))
    columns = [*monomials[:, :, None], *pairs[:, None]]
    for late in (degree, degree + 1):  # an insertion sort, of the pair into the monomial
        for k in range(late, 0, -1):
            both = columns[k - 1], columns[k]
            columns[k - 1], columns[k] = np.minimum(*both), np.maximum(*both)
    places = ends[_rank(columns[:degree])] - n_pairs + _pair_place(columns[-2], columns[-1], width)
    table = np.zeros((len(counts), room))
    table[:, :n_pairs] = sums[places] * counts[:, None]
    return table


def _rank(columns: Array | list[Array]) -> Array:
    """The position of each monomial, given its columns in ascending order."""
    counts = range(int(columns[-1].max()) + 1)
    earlier = (np.array([n_monomials(n, k + 1) for n in counts]) for k in range(len(columns)))
    ranks: Array = np.sum([table[own] for table, own in zip(earlier, columns, strict=True)], axis=0)
    return ranks


def _pair_place(first: Array, second: Array, width: int) -> Array:
    places: Array = first * (2 * width - first - 1) // 2 + second
    return places
