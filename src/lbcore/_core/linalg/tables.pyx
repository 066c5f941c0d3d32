"""Arithmetic on tall, narrow, row-major tables, as kernels/effects.h describes them.

NumPy is slow along such short rows, and its matrix products would start threads of their own.
"""

import numpy as np

from lbcore._core.kernels cimport effects

cdef enum:
    STRETCH = 256


def table_width(Py_ssize_t n_columns):
    """The least width that holds so many columns."""
    return (n_columns + effects.QUAD - 1) // effects.QUAD * effects.QUAD


def column_dots(const double[:, ::1] a, const double[:, ::1] b):
    """The diagonal of a'b."""
    dots = np.empty(a.shape[1])
    cdef double[::1] out = dots
    with nogil:
        effects.column_dots(a.shape[0], a.shape[1], &a[0, 0], &b[0, 0], &out[0])
    return dots


def combine(const double[:, ::1] a, const double[::1] factors, const double[:, ::1] b,
            double[:, ::1] out):
    """out = a + b diag(factors)"""
    with nogil:
        effects.combine_columns(a.shape[0], a.shape[1], &a[0, 0], &factors[0], &b[0, 0], &out[0, 0])


def scale(const double[::1] factors, const double[:, ::1] a, double[:, ::1] out, bint adds=False):
    """Write diag(factors) a to `out`, or add it."""
    with nogil:
        effects.scale_table(a.shape[0], a.shape[1], &factors[0], &a[0, 0], adds, &out[0, 0])


def product(const double[:, ::1] a, const double[:, ::1] b, const double[::1] weights=None):
    """a' diag(weights) b"""
    cdef Py_ssize_t count, start = 0, width = a.shape[1]
    result = np.zeros((width, width))
    cdef double[:, ::1] out = result, scaled = np.empty((STRETCH, width))
    cdef const double* right
    with nogil:
        while start < a.shape[0]:
            count, right = min(<Py_ssize_t>STRETCH, a.shape[0] - start), &b[start, 0]
            if weights is not None:
                effects.scale_table(count, width, &weights[start], right, False, &scaled[0, 0])
                right = &scaled[0, 0]
            effects.table_product(count, width, width, &a[start, 0], right, &out[0, 0])
            start += count
    return result


def times(const double[:, ::1] table, const double[::1] vector):
    """The product of the table's first columns with a vector."""
    result = np.empty(table.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i, j
    cdef double total
    with nogil:
        for i in range(table.shape[0]):
            total = 0
            for j in range(vector.shape[0]):
                total += table[i, j] * vector[j]
            out[i] = total
    return result


def add_at(const int[::1] codes, const double[::1] factors, const double[:, ::1] rows,
           double[:, ::1] out):
    """Add factors[i] * rows[i] to out[codes[i]]."""
    cdef Py_ssize_t i, j
    cdef double* target
    with nogil:
        for i in range(rows.shape[0]):
            target = &out[codes[i], 0]
            for j in range(rows.shape[1]):
                target[j] += factors[i] * rows[i, j]
