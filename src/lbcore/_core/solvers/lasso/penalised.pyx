"""What the solvers for an L1 penalty share.

A point's value has both penalties taken off, but its gradient and the Hessian are those of the
log-likelihood alone, so that they stay good when a path changes the penalties.
"""

from libc.math cimport INFINITY, copysign, fabs, isfinite, isnan

from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport copy, to_array
from lbcore._core.solvers.base cimport CONVERGED, INVALID, RUNNING, SEPARATED

# A slope this close to its penalty is a tie, such as a duplicate of a column in use has.
cdef double TIE = 1e-11


cdef class Penalised(Solver):
    """The objective's ridge must be diagonal."""

    def __init__(self, Regression objective, l1, *, double strength=1, **options):
        Solver.__init__(self, objective, **options)
        self.regression = objective
        self.l1 = l1
        self.l1_values = self.arena.borrow(l1)
        self.strength = strength
        self.lasso = self.arena.doubles(3 * self.size)
        self.ridge, self.unit_lasso = self.lasso + self.size, self.lasso + 2 * self.size

    def follow(self, double strength, double tol, Py_ssize_t max_iter):
        """Go on from the last solution to the one for another multiple of the penalties."""
        self.tol = tol
        self.max_iter = max_iter
        with nogil:
            self.resume(strength)

    @property
    def slopes(self):
        """The log-likelihood's gradient in the caller's units, for centred columns."""
        return (to_array(self.current.gradient, self.size)
                / to_array(self.objective.units.scale, self.size))

    cdef int open(self, bint has_start) except -1 nogil:
        """Take up a new problem, and evaluate the point to climb from."""
        return 0

    cdef int climb(self) except -1 nogil:
        """Step until there is a status."""
        return 0

    cdef int iterate(self, bint has_start) except -1 nogil:
        _take_up_penalties(self)
        self.open(has_start)
        if self.status == INVALID:
            return 0
        # Many columns can fit the noise that a poor ancillary parameter leaves unexplained.
        return self.go_on() if self.improves_ancillary(self.unit()) else self.climb()

    cdef int stand_at(self, const double* start) except -1 nogil:
        """Have a new solver take up its problem at a point that is known to be good."""
        self.status, self.warm = RUNNING, True
        copy(self.size, start, self.current.params)
        _take_up_penalties(self)
        return self.open(True)

    cdef void set_strength(self, double strength) noexcept nogil:
        self.current.value += self.penalty(self.current.params)
        self.strength = strength
        _set_penalties(self)
        self.current.value -= self.penalty(self.current.params)

    cdef int resume(self, double strength) except -1 nogil:
        self.set_strength(strength)
        self.status = RUNNING
        self.n_iter = 0
        self.climb()
        return self.alternate()

    cdef int go_on(self) except -1 nogil:
        cdef double value = self.current.value
        self.evaluate(&self.current, False)
        self.current.value = max(self.current.value, value)
        self.record()
        return self.climb()

    cdef bint begin(self, bint has_start, bint with_hessian) except -1 nogil:
        """Record the start, and leave it for the default if that is better. Say if it stays."""
        cdef Py_ssize_t j
        cdef bint stays = True
        for j in range(self.size if self.max_iter > 0 else 0):
            if self.dropped[j]:
                self.current.params[j] = 0
        if not self.evaluate(&self.current, with_hessian):
            self.current.value = -INFINITY
        self.record()
        if has_start and self.max_iter > 0 and not self.warm:
            if (not self.trial.value <= self.current.value and self.evaluate(&self.trial, False)
                    and self.trial.value > self.current.value):
                self.accept()
                stays = False
        if not isfinite(self.current.value):
            self.status = INVALID
        return stays

    cdef bint evaluate(self, Point* point, bint with_hessian) except -1 nogil:
        cdef Py_ssize_t j
        self.objective.evaluate_concave(point, self.hessian.matrix() if with_hessian else NULL)
        point.value -= self.penalty(point.params)
        for j in range(self.size):
            if not isfinite(point.gradient[j]):
                return False
        return isfinite(point.value) != 0

    cdef double penalty(self, const double* params) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.size):
            if params[j] != 0:
                total += penalty_term(self, j, params[j])
        return total

    cdef double penalty_change(self, const double* before, const double* after) noexcept nogil:
        """Term by term, which keeps the digits of a short step."""
        cdef Py_ssize_t j
        cdef double old, new, total = 0
        for j in range(self.size):
            old, new = fabs(before[j]), fabs(after[j])
            total += (new - old) * (self.lasso[j] + self.ridge[j] * (new + old) / 2)
        return total

    cdef double net_slope(self, Py_ssize_t j, double value, double slope) noexcept nogil:
        """The slope with the penalties' taken off; zero where parameter j is optimal."""
        if self.dropped[j]:
            return 0
        if value != 0:
            return slope - self.ridge[j] * value - copysign(self.lasso[j], value)
        if fabs(slope) <= self.lasso[j] * (1 + TIE):
            return 0
        return slope - copysign(self.lasso[j], slope)

    cdef bint is_free(self, Py_ssize_t j) noexcept nogil:
        return self.lasso[j] == 0 and self.ridge[j] == 0

    cdef bint has_unpenalised(self) noexcept nogil:
        """Whether anything is unpenalised, beyond intercepts whose own maximum is known."""
        cdef Py_ssize_t j, n_free = 0
        for j in range(self.size):
            n_free += self.is_free(j)
        return n_free > (0 if isnan(self.null_value) else self.objective.null_size)

    cdef Status at_rest(self) noexcept nogil:
        return SEPARATED if self.is_separated else CONVERGED


cdef void _take_up_penalties(Penalised self) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(self.size):
        self.unit_lasso[j] = self.l1_values[j] * self.objective.units.scale[j]
    _set_penalties(self)


cdef void _set_penalties(Penalised self) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(self.size):
        self.lasso[j] = self.strength * self.unit_lasso[j]
        self.ridge[j] = self.strength * self.objective.penalty.ridge[j]
