"""The multinomial's Hessian, from X' diag(w p_a p_b) X for each pair of classes.

A class's own block is the sum of its pairs, which unlike p - p^2 cannot cancel.
"""

from lbcore._core.design.base cimport BLOCK
from lbcore._core.kernels.products cimport add_multiple, scale_rows
from lbcore._core.runtime.memory cimport clear, take

cdef enum:
    PAIRS_AT_ONCE = 64


cdef inline Py_ssize_t _n_pairs(Py_ssize_t n_classes) noexcept nogil:
    return n_classes * (n_classes - 1) // 2


cdef inline Py_ssize_t _room(Py_ssize_t n_classes) noexcept nogil:
    return min(_n_pairs(n_classes), <Py_ssize_t>PAIRS_AT_ONCE)


cdef Py_ssize_t n_pair_sums(Design design, Py_ssize_t n_classes) noexcept nogil:
    cdef Py_ssize_t room = _room(n_classes)
    return (_n_pairs(n_classes) + room - 1) // room * design.grams_size(room)


cdef Py_ssize_t n_pair_vectors(Py_ssize_t n_classes) noexcept nogil:
    """The scratch that `add_pairs` needs."""
    return _room(n_classes) + 1


cdef void add_pairs(Design design, Block* block, Py_ssize_t n_classes, const double* probability,
                    const double* weights, double* scratch, double* sums) noexcept nogil:
    cdef Py_ssize_t a, b, waiting = 0, room = _room(n_classes)
    cdef double* weighted = take(&scratch, BLOCK)
    for a in range(1, n_classes):
        scale_rows(block.padded, probability + a * BLOCK, 0, 1, weights, weighted, 0)
        for b in range(a):
            scale_rows(block.padded, probability + b * BLOCK, 0, 1, weighted,
                       scratch + waiting * BLOCK, 0)
            waiting += 1
            if waiting == room or b == n_classes - 2:
                design.grams(block, scratch, waiting, room, take(&sums, design.grams_size(room)))
                waiting = 0


cdef void assemble_pairs(Design design, Py_ssize_t n_classes, const double* sums,
                         double* hessian) noexcept nogil:
    cdef Py_ssize_t a, b, pair = 0, room = _room(n_classes)
    cdef Py_ssize_t width = design.n_columns, size = (n_classes - 1) * width
    clear(size * size, hessian)
    for a in range(n_classes - 1):
        for b in range(-1, a):
            # The pair with the reference comes first, and belongs to the class's own block alone.
            design.read_gram(sums + pair // room * design.grams_size(room), pair % room, room,
                             class_block(hessian, size, width, a, a if b < 0 else b), size)
            if b >= 0:
                _share_out(hessian, size, width, a, b)
            pair += 1


cdef void _share_out(double* hessian, Py_ssize_t size, Py_ssize_t width, Py_ssize_t a,
                     Py_ssize_t b) noexcept nogil:
    """Add a pair's triangle to both classes' own blocks, and negate and mirror it."""
    cdef Py_ssize_t i, j, corner
    cdef double* pair = class_block(hessian, size, width, a, b)
    for j in range(width):
        corner = j * size + j
        add_multiple(width - j, 1, pair + corner, class_block(hessian, size, width, a, a) + corner)
        add_multiple(width - j, 1, pair + corner, class_block(hessian, size, width, b, b) + corner)
        for i in range(j, width):
            pair[j * size + i] = -pair[j * size + i]
            pair[i * size + j] = pair[j * size + i]
