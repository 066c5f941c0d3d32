"""A second look at the columns that the bound dropped, other than those `held` at zero.

One row with enormous entries in several columns makes them look dependent. Once it has saturated,
the Hessian shows that they are not.
"""

from libc.string cimport memset


cdef inline bint _is_held(const unsigned char* held, Py_ssize_t j) noexcept nogil:
    return held != NULL and held[j]


cdef bint has_slope_left(Solver solver, const unsigned char* held) noexcept nogil:
    """Whether a dropped column has a slope where the others, which should explain it, have none."""
    cdef Py_ssize_t j
    for j in range(solver.size):
        if (solver.dropped[j] and not _is_held(held, j)
                and solver.is_telling(solver.current.gradient[j])):
            return True
    return False


cdef bint restore_columns(Solver solver, const unsigned char* held) except -1 nogil:
    """Take back those with sound pivots in the Hessian just evaluated, and say if there are any."""
    cdef Py_ssize_t j
    cdef const Py_ssize_t* column = solver.objective.column
    cdef unsigned char* flags = <unsigned char*>solver.work
    cdef bint is_restored = False
    for j in range(solver.size):
        flags[j] = _is_held(held, j)
    solver.objective.factor(solver.hessian, flags, False)
    memset(flags, 0, solver.size)
    for j in range(solver.size):
        flags[column[j]] |= solver.hessian.weak[j] or solver.hessian.dropped[j]
    for j in range(solver.size):
        if solver.dropped[j] and not flags[column[j]]:
            solver.dropped[j], is_restored = False, True
    return is_restored
