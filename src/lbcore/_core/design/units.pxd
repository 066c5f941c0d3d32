# How a design chooses a column's centre and scale from a few of its rows.

from libc.math cimport fabs, frexp, isfinite, ldexp

from lbcore._core.design.base cimport Design, source_row

cdef enum:
    PROBE_ROWS = 27


cdef inline Py_ssize_t probe_row(Design design, Py_ssize_t i) noexcept nogil:
    return source_row(design, (2 * i + 1) * design.n_rows // (2 * PROBE_ROWS))


cdef inline bint is_scalable(double size) noexcept nogil:
    return 1e-300 < size < 1e300


cdef inline double scale_for(double size) noexcept nogil:
    """The power of two that brings `size` to between 1 and 2, or else 1."""
    cdef int exponent = 1
    if is_scalable(size):
        frexp(size, &exponent)
    return ldexp(1, 1 - exponent)


cdef inline double _middle(double a, double b, double c) noexcept nogil:
    return max(min(a, b), min(max(a, b), c))


cdef inline double _remedian(const double* values) noexcept nogil:
    """Medians of three, three times over: outliers cannot move it, and it needs no sort."""
    cdef double medians[9]
    cdef Py_ssize_t i
    for i in range(9):
        medians[i] = _middle(values[i], values[i + 9], values[i + 18])
    for i in range(3):
        medians[i] = _middle(medians[i], medians[i + 3], medians[i + 6])
    return _middle(medians[0], medians[1], medians[2])


cdef inline void choose_units(double* values, bint center, double* scale,
                              double* shift) noexcept nogil:
    """The centre is one of the values and the scale a power of two, so neither adds rounding."""
    cdef Py_ssize_t i
    cdef double middle = _remedian(values) if center else 0
    cdef double spread
    for i in range(PROBE_ROWS):
        values[i] = fabs(values[i] - middle)
    spread = _remedian(values)
    if spread == 0:
        for i in range(PROBE_ROWS):
            spread = max(spread, values[i])
    if spread == 0:
        spread = fabs(middle)
    if is_scalable(spread) and isfinite(middle):
        scale[0] = scale_for(spread)
        shift[0] = middle * scale[0]
