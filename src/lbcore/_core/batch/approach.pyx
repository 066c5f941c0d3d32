"""Quasi-Newton steps on a borrowed metric, which leave the real solver only a Hessian to form.

Nothing rests on them: that solver checks the point that they reach, and goes on if it must.
"""

from libc.math cimport isfinite

from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.memory cimport copy
from lbcore._core.objectives.base cimport Objective

cdef double SHRINK = 0.25
cdef double SHORTEST = 0.01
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

    cdef bint begin(self, Metric metric, double factor, bint rescales) noexcept nogil:
        """`current` has been evaluated, and its Hessian is about `metric` over `factor`."""
        self.n_iter = 0
        self.secants.reset(metric, rescales)
        self.secants.factor = factor
        return _plan(self)

    cdef bint advance(self) except -1 nogil:
        if isfinite(self.trial.value) and self.gains_enough(self.length):
            self.accept()
            self.secants.learn(&self.trial, &self.current)
            return self.n_iter < self.max_iter and _plan(self)
        _aim(self, SHRINK * self.length)
        return self.length > SHORTEST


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
