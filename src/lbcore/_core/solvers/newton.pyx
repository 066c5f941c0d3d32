"""Newton's direction, with four rules for how far to follow it."""

from libc.math cimport INFINITY, sqrt

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.runtime.memory cimport copy
from lbcore._core.solvers.base cimport MAX_ITER

# An adaptive bound this much shorter than its segment is spoilt by the far end's curvature.
cdef double LEAST_SHARE_OF_SEGMENT = 1e-3

cdef enum:
    MOST_HALVINGS = 60


cdef class PlainNewton(Published):
    """No safeguard: the only method that may go downhill."""

    def __cinit__(self):
        self.needs_hessian = True

    cdef double plan(self) except? -1 nogil:
        self.factor_hessian()
        return self.propose(self.hessian)

    cdef bint advance(self) except -1 nogil:
        return self.hessian.n_weak == 0 and self.try_step(1, True)


cdef class Newton(PlainNewton):
    """Halves the step until it gains, and turns to the bound's direction if none does."""

    cdef bint advance(self) except -1 nogil:
        if self.halve():
            return True
        self.propose(self.bound)
        if self.halve():
            return True
        self.status = MAX_ITER
        return False

    cdef bint halve(self) except -1 nogil:
        cdef double length = self.safe_length()
        cdef int attempt
        if not 0 < dot(self.size, self.current.gradient, self.direction) < INFINITY:
            return False
        for attempt in range(MOST_HALVINGS):
            if self.try_step(length, True) and self.gains_enough(length):
                return True
            length = min(length / 2, self.sensible_length() if attempt == 0 else 1)
        return False


cdef class AdaptiveBound(Newton):
    """Where curvature is convex along a line, the greater of a segment's ends bounds it."""

    cdef double length_within(self, double reach, double slope, double here,
                              double there) noexcept nogil:
        return slope / there

    cdef bint advance(self) except -1 nogil:
        cdef double slope = dot(self.size, self.current.gradient, self.direction)
        cdef double there, length, reach = 1
        cdef int attempt
        for attempt in range(MOST_HALVINGS if 0 < slope < INFINITY else 0):
            copy(self.size, self.current.params, self.trial.params)
            add_multiple(self.size, reach, self.direction, self.trial.params)
            there = (self.objective.bounds.curvature_along(self.trial.params, self.direction)
                     + 2 * self.penalty(self.direction))
            # Along Newton's direction the curvature here equals the slope.
            length = reach if there <= slope else self.length_within(reach, slope, slope, there)
            if length >= LEAST_SHARE_OF_SEGMENT * reach:
                length = min(length, reach)
                if self.try_step(length, True) and self.gains_enough(length):
                    return True
                break
            reach = min(reach / 2, self.sensible_length() if attempt == 0 else 1)
        return Newton.advance(self)


cdef class CubicAdaptiveBound(AdaptiveBound):
    """The chord between the ends' curvatures is a sharper bound than the greater of them."""

    cdef double length_within(self, double reach, double slope, double here,
                              double there) noexcept nogil:
        return 2 * slope / (here + sqrt(here * here + 2 * slope * (there - here) / reach))
