"""The default method for a quadratic objective: one pass and a solve."""

from libc.math cimport INFINITY, fabs

from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.solvers.auto cimport Auto
from lbcore._core.solvers.base cimport CONVERGED, RUNNING

# The solve loses digits to small pivots, and the value loses more if little of it is left. With
# this share of both, eleven remain.
cdef double SOUND_SHARE = 1e-5
cdef double SOUND_PIVOT = 1e-3

cdef enum:
    MOST_REFINEMENTS = 8


cdef class LeastSquares(Auto):
    """Where digits are lost, iterative refinement wins them back, as far as QR would keep them."""

    cdef int iterate(self, bint has_start) except -1 nogil:
        self.begin(has_start)
        if not (self.status == RUNNING and self.uses_hessian and self.hessian.n_weak == 0
                and self.n_iter < self.max_iter):
            return self.ascend()
        cdef double share = self.hessian.least_share, gain = self.propose(self.hessian)
        copy(self.size, self.current.params, self.trial.params)
        add_multiple(self.size, 1, self.direction, self.trial.params)
        self.trial.value = self.current.value + gain
        if share > SOUND_PIVOT and share * -self.trial.value > SOUND_SHARE * -self.current.value:
            clear(self.size, self.trial.gradient)
        else:
            _refine(self)
        self.trial.value = max(self.trial.value, self.current.value)
        self.status = CONVERGED
        return self.accept()


cdef int _refine(LeastSquares self) except -1 nogil:
    cdef double gain, last_gain = INFINITY
    cdef int count
    for count in range(MOST_REFINEMENTS + 1):
        self.evaluate(&self.trial, False)
        copy(self.size, self.trial.gradient, self.direction)
        self.hessian.solve(self.direction)
        gain = dot(self.size, self.trial.gradient, self.direction) / 2
        if count == MOST_REFINEMENTS or not 0 < gain < last_gain / 4:
            break
        add_multiple(self.size, 1, self.direction, self.trial.params)
        last_gain = gain
        if gain < 1e-16 * fabs(self.trial.value):  # the value would not show it
            break
    return 0
