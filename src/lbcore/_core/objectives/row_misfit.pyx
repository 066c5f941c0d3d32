"""Each row's own misfit, from the kernels that fit a generalised linear model."""

import numpy as np

from lbcore._core.objectives.families import binomial

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.families cimport Rows
from lbcore._core.objectives.families cimport Family
from lbcore._core.objectives.links cimport LinkKernels
from lbcore._core.objectives.pairs cimport Pair
from lbcore._core.runtime.memory cimport clear, copy, fill, whole_groups


def slopes(Family family, LinkKernels link, const double[::1] eta, const double[::1] y):
    """For a weight of 1, the rows' slopes in eta and their expected curvatures."""
    cdef Pair pair = Pair(family, link)
    cdef double room[6 * BLOCK]
    cdef Py_ssize_t count, start = 0
    result = np.empty((2, len(eta)))
    cdef double[:, ::1] out = result
    with nogil:
        while start < eta.shape[0]:
            count = min(eta.shape[0] - start, <Py_ssize_t>BLOCK)
            _evaluate(pair, room, count, &eta[start], &y[start])
            copy(count, room + 3 * BLOCK, &out[0, start])
            copy(count, room + 5 * BLOCK, &out[1, start])
            start += count
    return result


def deviances(Family family, LinkKernels link, const double[::1] eta, const double[::1] y):
    """For a weight of 1. The kernels return only sums, so they take a row at a time."""
    if not family.reports_misfit:  # Bernoulli's, which has no saturated value for shares
        family = binomial()
    cdef Pair pair = Pair(family, link)
    cdef double room[6 * BLOCK]
    cdef double value
    cdef Py_ssize_t i
    result = np.empty(len(eta))
    cdef double[::1] out = result
    with nogil:
        for i in range(eta.shape[0]):
            value = _evaluate(pair, room, 1, &eta[i], &y[i])
            out[i] = 2 * (family.saturated_value(1, &y[i], NULL, True) - value)
    return result


cdef inline double _evaluate(Pair pair, double* room, Py_ssize_t count, const double* eta,
                             const double* y) noexcept nogil:
    """`room` has a block for each of the vectors of `Rows`."""
    cdef Py_ssize_t padded = whole_groups(count)
    fill(padded, eta[0], room)
    fill(padded, y[0], room + BLOCK)
    clear(padded, room + 2 * BLOCK)
    copy(count, eta, room)
    copy(count, y, room + BLOCK)
    fill(count, 1, room + 2 * BLOCK)
    return pair.evaluate(
        Rows(padded, room, room + BLOCK, room + 2 * BLOCK, room + 3 * BLOCK, room + 4 * BLOCK,
             room + 5 * BLOCK, pair.parameter, NULL), True)
