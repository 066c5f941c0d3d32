"""Quasi-Newton steps on a borrowed matrix, which leave the real solver only a Hessian to form.

Nothing rests on them: that solver checks the point that they reach, and goes on if it must.
"""

from libc.math cimport fabs, isfinite
from libc.string cimport memcpy

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.objectives.base cimport Objective
from lbcore._core.runtime.memory cimport copy

cdef double SHRINK = 0.25
cdef double SHORTEST = 0.01
cdef double SMALL_SLOPE = 0.1
# Stopping early wastes a Hessian, so the forecast of the gain left must be well within `tol`.
cdef double FORECAST_MARGIN = 8

cdef enum:
    MOST_STEPS = 30


cdef class Approach(Solver):
    """The caller evaluates the points, and so can do it for several problems in one pass.

    `begin` and `advance` say whether `trial` is to be evaluated; if not, `current` is the result.
    """

    def __init__(self, Objective objective, double tol):
        Solver.__init__(self, objective, tol=tol, max_iter=MOST_STEPS)
        self.secants = Secants(self.size)

    cdef bint begin(self, Preconditioner preconditioner, double factor,
                    bint rescales) noexcept nogil:
        """`current` has been evaluated, and its Hessian is `preconditioner` over `factor`: only
        in shape, if it `rescales`."""
        self.n_iter = 0
        self.secants.reset(preconditioner, rescales)
        self.secants.factor = factor
        self.is_exact = not rescales
        return _plan(self)

    cdef bint begin_bordered(self, const unsigned char* dropped) except -1 nogil:
        """`hessian` has been filled at `current`. `dropped` covers all but the last column."""
        memcpy(self.dropped, dropped, self.size - 1)
        self.objective.factor(self.hessian, self.dropped, False)
        self.n_iter = 0
        return (self.hessian.finite and not self.hessian.n_weak
                and self.begin(self.hessian, 1, False))

    cdef bint advance(self) except -1 nogil:
        if isfinite(self.trial.value) and self.gains_enough(self.length):
            self.accept()
            self.is_exact &= self.length == 1 and _ends_near_maximum(self)
            if self.is_exact:
                self.secants.learn_newton_step(&self.trial, &self.current)
            else:
                self.secants.learn(&self.trial, &self.current)
            return self.n_iter < self.max_iter and _plan(self)
        _aim(self, SHRINK * self.length)
        return self.length > SHORTEST


cdef void set_border(Py_ssize_t last, const double* row, double corner,
                     double* matrix) noexcept nogil:
    """Write the last row of a lower triangle."""
    cdef Py_ssize_t j
    for j in range(last):
        matrix[j * (last + 1) + last] = row[j]
    matrix[last * (last + 2)] = corner


cdef inline bint _ends_near_maximum(Approach self) noexcept nogil:
    """Whether the first step left little slope along its line."""
    return self.n_iter == 1 and fabs(
        dot(self.size, self.current.gradient, self.direction)) < SMALL_SLOPE * 2 * self.gain


cdef bint _plan(Approach self) noexcept nogil:
    cdef double last_gain = self.gain
    self.gain = self.propose(self.secants)
    if not (self.gain > self.threshold() and isfinite(self.gain)):
        return False
    if self.n_iter and FORECAST_MARGIN * self.gain * self.gain / last_gain <= self.threshold():
        add_multiple(self.size, 1, self.direction, self.current.params)
        self.n_iter += 1
        return False
    _aim(self, 1)
    return True


cdef void _aim(Approach self, double length) noexcept nogil:
    self.length = length
    copy(self.size, self.current.params, self.trial.params)
    add_multiple(self.size, length, self.direction, self.trial.params)
