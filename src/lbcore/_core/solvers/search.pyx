"""The line search of the default method. It leaves the point that it finds in `trial`."""

from libc.math cimport INFINITY

from lbcore._core.kernels.products cimport dot

cdef double STILL_STEEP = 0.8

cdef enum:
    LONGER_TRIES = 10


cdef bint search_bound(Solver solver, int tries, bint with_hessian) except -1 nogil:
    solver.factor_bound()
    solver.propose(solver.bound)
    return search(solver, tries, True, with_hessian)


cdef bint search(Solver solver, int tries, bint may_lengthen, bint with_hessian) except -1 nogil:
    """Shorten the step until it gains enough. Where the bound holds, its step does at once."""
    cdef double slope = dot(solver.size, solver.current.gradient, solver.direction)
    cdef double length = 1, shrink, shortfall
    cdef int attempt
    for attempt in range(tries if 0 < slope < INFINITY else 0):
        shrink = 0.1
        if solver.try_step(length, with_hessian):
            if solver.gains_enough(length):
                if attempt == 0 and may_lengthen:
                    _lengthen(solver, slope, with_hessian)
                return True
            shortfall = length * slope - (solver.trial.value - solver.current.value)
            if shortfall > 0:
                shrink = min(max(length * slope / (2 * shortfall), 0.1), 0.5)
        if attempt == 0 and shrink == 0.1:
            shrink = min(shrink, solver.sensible_length())
        length *= shrink
    return False


cdef int _lengthen(Solver solver, double slope, bint with_hessian) except -1 nogil:
    """Bounds and weak pivots overstate the curvature, so go on while the slope hardly falls."""
    cdef double reached, length = 1
    cdef int _
    for _ in range(LONGER_TRIES):
        if not dot(solver.size, solver.trial.gradient, solver.direction) > STILL_STEEP * slope:
            break
        reached = solver.trial.value
        if not (solver.try_step(4 * length, with_hessian) and solver.trial.value > reached):
            solver.try_step(length, with_hessian)
            solver.trial.value = reached
            break
        length *= 4
    return 0
