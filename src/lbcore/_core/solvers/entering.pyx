"""A start at which the likelihood is defined, where an offset or no intercept hides one."""

from libc.math cimport INFINITY, NAN, isfinite
from libc.string cimport memset

from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.runtime.memory cimport copy

# The margin narrows at every step, since the domain may be thin.
cdef double FIRST_MARGIN = 0.5
cdef double ROUNDING_MARGIN = 1e-9
cdef double NARROWING = 0.6

cdef enum:
    MOST_STEPS = 40
    MOST_HALVINGS = 30


cdef int enter_domain(Objective objective, Point* start, Point* work,
                      Cholesky matrix) except -1 nogil:
    """Take Newton's steps on the rows' squared distances from the domain, until all are inside.

    If that never happens, the solver finds `start` invalid.
    """
    return _enter(objective, start, work, matrix, FIRST_MARGIN)


cdef int return_to_domain(Objective objective, Point* point, Point* work,
                          Cholesky matrix) except -1 nogil:
    """The same for a point that rounding has moved over an edge."""
    return _enter(objective, point, work, matrix, ROUNDING_MARGIN)


cdef int _enter(Objective objective, Point* start, Point* work, Cholesky matrix,
                double margin) except -1 nogil:
    cdef int _
    for _ in range(MOST_STEPS if objective.size and objective.hessian_cost < INFINITY else 0):
        objective.log_likelihood(start, NULL)
        if isfinite(start.value) or not _steps(objective, start, work, matrix, margin):
            break
        margin *= NARROWING
    start.value = NAN
    return 0


cdef bint _steps(Objective objective, Point* start, Point* work, Cholesky matrix,
                 double margin) except -1 nogil:
    cdef double* direction = start.gradient
    cdef unsigned char* dropped = <unsigned char*>work.gradient
    cdef double before = objective.domain.shortfall(start.params, margin, direction,
                                                    matrix.matrix())
    cdef int halvings
    memset(dropped, 0, objective.size)
    objective.factor(matrix, dropped, True)
    matrix.solve(direction)
    for halvings in range(MOST_HALVINGS if isfinite(before) else 0):
        copy(objective.size, start.params, work.params)
        add_multiple(objective.size, 0.5 ** halvings, direction, work.params)
        if objective.domain.shortfall(work.params, margin, work.gradient, matrix.matrix()) > before:
            copy(objective.size, work.params, start.params)
            return True
    return False
