"""Responses, weights and offsets, lined up with a design's rows."""

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.families cimport log_each
from lbcore._core.kernels.products cimport dot
from lbcore._core.runtime.memory cimport clear, copy, fill, reserve

cdef double ONES[BLOCK]
fill(BLOCK, 1, ONES)


cdef int bind(RowValues* column, Design design) except -1 nogil:
    cdef Py_ssize_t i
    if column.source == NULL:
        column.values = NULL
    elif design.rows == NULL:
        column.values = column.source + design.first
    else:
        column.values = reserve(&column.gathered, design.n_rows)
        for i in range(design.n_rows):
            column.gathered.data[i] = column.source[design.rows[i]]
    return 0


cdef double* own(RowValues* column, Design design, double default) except NULL nogil:
    """The bound values, in memory that may be changed."""
    cdef double* values = reserve(&column.gathered, design.n_rows)
    if column.values == NULL:
        fill(design.n_rows, default, values)
    elif column.values != values:
        copy(design.n_rows, column.values, values)
    column.values = values
    return values


cdef const double* in_block(const double* values, Block* block, double default,
                            double* scratch) noexcept nogil:
    """The block's stretch of `values`, padded with zeros."""
    if values == NULL and default == 1 and block.count == block.padded:
        return ONES
    if values == NULL:
        fill(block.count, default, scratch)
    elif block.count == block.padded:
        return values + block.start
    else:
        copy(block.count, values + block.start, scratch)
    clear(block.padded - block.count, scratch + block.count)
    return scratch


cdef Py_ssize_t positive_logs(Py_ssize_t count, const double* y, const double* weights,
                              Py_ssize_t* start, double* logs, double* kept) noexcept nogil:
    """Write the logarithms and weights of the positive y in the block at `start`, and count them.

    `start` moves to the next block.
    """
    cdef Py_ssize_t i, length = 0
    for i in range(start[0], min(start[0] + BLOCK, count)):
        logs[length], kept[length] = y[i], weights[i] if weights else 1
        length += y[i] > 0
    start[0] += BLOCK
    log_each(length, logs, logs)
    return length


cdef double weighted_sum(Py_ssize_t count, const double* values,
                         const double* weights) noexcept nogil:
    """NULL stands for ones. Summing by blocks keeps the rounding small."""
    cdef Py_ssize_t start = 0
    cdef double total = 0
    if values == NULL and weights == NULL:
        return count
    while start < count:
        total += dot(min(count - start, <Py_ssize_t>BLOCK),
                     <const double*>ONES if values == NULL else values + start,
                     <const double*>ONES if weights == NULL else weights + start)
        start += BLOCK
    return total
