# Separation by one column, found by looking at its nonzero entries.

from lbcore._core.objectives.pairs cimport Pair


cdef inline int agreed_way(Pair pair, int way, double x, double y) noexcept nogil:
    """The way, 1 or -1, in which a coefficient improves this row without end, if that is also the
    `way` of the rows before it; otherwise 0. For the first row, `way` is 0."""
    cdef int own = ((y >= pair.greatest_y) - (y <= pair.least_y)) * (1 if x > 0 else -1)
    return 0 if own == -way else own
