"""The information as X' diag(mass) X, less the outer products of the sets' weighted means.

That leaves factors and sparse columns as they are, but it is a difference, and can lose digits.
"""

from libc.math cimport sqrt

from lbcore._core.design.base cimport BLOCK
from lbcore._core.linalg cimport blas
from lbcore._core.runtime.memory cimport clear, copy, whole_groups


cdef Py_ssize_t means_room(Py_ssize_t n_columns) noexcept nogil:
    """For the vectors that are left waiting, and those of a block."""
    return (2 * BLOCK + 1) * whole_groups(n_columns)


cdef void add_block(SetMeans* means, Design design, MatchedSets sets, Block* block,
                    const double* mass) noexcept nogil:
    """Take a chunk's blocks in order. `mass`, by the design's rows, is known for their sets."""
    cdef double weight[BLOCK]
    cdef double scaled[BLOCK]
    cdef Py_ssize_t group[BLOCK]
    cdef Py_ssize_t i, s = means.next, width = whole_groups(design.n_columns)
    cdef Py_ssize_t start = block.start, stop = start + block.count
    cdef Py_ssize_t n_begun = s + (sets.starts[s] < start)
    cdef double factor
    for i in range(block.padded):
        weight[i] = scaled[i] = group[i] = 0
    while s < means.last and sets.starts[s] < stop:
        factor = _scale(mass, sets.starts[s], sets.starts[s + 1])
        for i in range(max(sets.starts[s], start), min(sets.starts[s + 1], stop)):
            weight[i - start], scaled[i - start] = mass[i], factor * mass[i]
            group[i - start] = s - means.first
        s += 1
    clear((s - n_begun) * width, means.vectors + (n_begun - means.first) * width)
    design.gram(block, weight, means.matrix, design.n_columns)
    design.scatter(block, scaled, group, means.vectors, width)
    means.next = s - (sets.starts[s] > stop)
    if means.next - means.first >= BLOCK or means.next == means.last:
        _subtract(means, design.n_columns, width)


cdef inline double _scale(const double* mass, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(start, stop):
        total += mass[i]
    return 1 / sqrt(total) if total > 0 else 0


cdef void _subtract(SetMeans* means, Py_ssize_t size, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t j, count = means.next - means.first
    for j in range(size):
        means.squares[j] += means.matrix[j * (size + 1)]
    blas.syrk(c"L", c"N", size, count, -1, means.vectors, width, 1, means.matrix, size)
    for j in range(size):
        means.squares[j] -= means.matrix[j * (size + 1)]
    copy(width, means.vectors + count * width, means.vectors)
    means.first = means.next
