"""The line search of the default method. It leaves the point that it finds in `trial`."""

from libc.math cimport INFINITY, sqrt

from lbcore._core.kernels.products cimport dot

cdef double STILL_STEEP = 0.8
cdef double SHARPEST_CUT = 1e-8

cdef enum:
    LONGER_TRIES = 10
    WALL_TRIES = 60
    SADDLE_TRIES = 30


cdef bint search_bound(Solver solver, int tries, bint with_hessian) except -1 nogil:
    solver.factor_bound()
    solver.propose(solver.bound)
    return search(solver, tries, True, with_hessian)


cdef bint leave_saddle(Solver solver) except -1 nogil:
    """Follow a direction of negative curvature, with the Hessian. `hessian` is spoilt."""
    solver.evaluate_hessian()
    solver.objective.factor(solver.hessian, solver.dropped, False)
    cdef double length = sqrt(solver.unit())
    cdef int _
    if solver.hessian.is_indefinite:
        solver.hessian.negative_curvature(solver.direction)
    for _ in range(SADDLE_TRIES if solver.hessian.is_indefinite else 0):
        if (solver.try_step(length, True)
                and solver.trial.value > solver.current.value + solver.noise()):
            return True
        length /= -2
    return False


cdef bint search(Solver solver, int tries, bint may_lengthen, bint with_hessian) except -1 nogil:
    """Shorten the step until it gains enough. Where the bound holds, its step does at once."""
    cdef double slope = dot(solver.size, solver.current.gradient, solver.direction)
    cdef double length = solver.safe_length(), cut = 0.1, shrink = 1, shortfall
    # A step that promises more than there is to gain has a fault that the bound's step lacks.
    cdef bint is_plausible = slope / 2 < solver.size_of_value()
    cdef int attempt
    for attempt in range(tries if 0 < slope < INFINITY else 0):
        shortfall = INFINITY
        if solver.try_step(length, with_hessian):
            if solver.gains_enough(length):
                if length == 1 and may_lengthen and solver.objective.domain is None:
                    _lengthen(solver, slope, with_hessian)
                elif attempt > 0 and _is_steep(solver, slope):
                    _approach_wall(solver, slope, length, length / shrink, with_hessian)
                return True
            shortfall = length * slope - (solver.trial.value - solver.current.value)
        shrink = min(length * slope / (2 * shortfall), 0.5) if shortfall > 0 else 0
        # A parabola says little about so great a loss, and each further one is cut more sharply.
        if not shrink > 0.1:
            shrink = cut
            if attempt == 0:
                shrink = min(shrink, solver.sensible_length())
            elif is_plausible:
                cut = max(cut * cut, SHARPEST_CUT)
        length *= shrink
    return False


cdef inline bint _is_steep(Solver solver, double slope) noexcept nogil:
    return dot(solver.size, solver.trial.gradient, solver.direction) > STILL_STEEP * slope


cdef int _approach_wall(Solver solver, double slope, double length, double far,
                        bint with_hessian) except -1 nogil:
    """Bisect until the slope falls. A saturated row with an enormous entry is a wall, which shows
    in no derivative until a step ends close to it."""
    cdef double middle, near = length, value = solver.trial.value
    cdef int _
    for _ in range(WALL_TRIES):
        middle = sqrt(near * far)
        if not (solver.try_step(middle, False) and solver.gains_enough(middle)):
            far = middle
        elif _is_steep(solver, slope):
            near = middle
        else:
            return _return_to(solver, middle, solver.trial.value, True) if with_hessian else 0
    # This is the edge of the function's domain, where no further step might be found.
    return _return_to(solver, length, value, with_hessian)


cdef int _return_to(Solver solver, double length, double value, bint with_hessian) except -1 nogil:
    solver.try_step(length, with_hessian)
    solver.trial.value = value
    return 0


cdef int _lengthen(Solver solver, double slope, bint with_hessian) except -1 nogil:
    """Bounds and weak pivots overstate the curvature, so go on while the slope hardly falls."""
    cdef double reached, length = 1
    cdef int _
    for _ in range(LONGER_TRIES):
        if not _is_steep(solver, slope):
            break
        reached = solver.trial.value
        if not (solver.try_step(4 * length, with_hessian) and solver.trial.value > reached):
            return _return_to(solver, length, reached, with_hessian)
        length *= 4
    return 0
