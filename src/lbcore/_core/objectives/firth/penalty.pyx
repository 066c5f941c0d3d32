"""Firth's penalty, half the log determinant of the information, as far as models share it.

The determinant leaves out aliased columns, and includes the L2 penalty's curvature.
"""

from libc.math cimport INFINITY, NAN, isnan, log
from libc.string cimport memcmp, memset

from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.objectives.conditioning cimport find_basis
from lbcore._core.objectives.leverage cimport write_whitener
from lbcore._core.runtime.memory cimport copy, release, reserve, take

# What the solver is told a Hessian costs. The models give an approximation, which is close if there
# are many rows to a column; otherwise renewing it discards the secants that have been improving it.
cdef double CLOSE_HESSIAN_COST = 2
cdef double INEXACT_HESSIAN_COST = 12
cdef double MANY_ROWS_PER_COLUMN = 40


cdef class FirthPenalty(Penalty):
    """With the ridge. An evaluation calls `whiten`, finds `slope` and the leverages, then `add`."""

    def __init__(self, Regression objective):
        cdef Py_ssize_t size = objective.size
        Penalty.__init__(self, size)
        self.owner = <void*>objective
        self.information = Cholesky(size)
        self.aliased = self.arena.flags(size)
        cdef double* memory = self.arena.doubles(3 * size)
        self.slope = take(&memory, size)
        self.last = Point(take(&memory, size), take(&memory, size), NAN)
        objective.is_wide = objective.hessian_free.is_preferred = False
        objective.has_local_maxima, objective.subsampling = True, None
        # A maximum always exists, so no move is evidence of separation.
        objective.self_concordance = 0

    def __dealloc__(self):
        release(&self.whitener)

    cdef int restart(self, Regression objective) except -1 nogil:
        """Find a new problem's basis, and its aliased columns just as its solver will."""
        cdef bint is_close = objective.design.n_rows >= MANY_ROWS_PER_COLUMN * self.size
        objective.hessian_cost = CLOSE_HESSIAN_COST if is_close else INEXACT_HESSIAN_COST
        self.last.value = NAN
        # The penalty does not grow with the weights, so neither may the tolerance.
        objective.unit_weight = 1
        memset(self.aliased, 0, self.size)
        objective.factor_bound(self.information, self.aliased)
        if self.information.has_small_pivots():
            find_basis(objective, self.information, self.aliased, self.last.params)
        return 0

    cdef bint whiten(self, Objective objective, Point* point) except -1 nogil:
        """Evaluate without Firth's penalty, and say whether the information has an inverse."""
        cdef double* whitener = reserve(&self.whitener, self.size * self.size)
        cdef double* matrix = self.information.matrix()
        objective.log_likelihood(point, matrix)
        point.value -= Penalty.apply(self, point.params, point.gradient)
        self.add_curvature(matrix)
        objective.factor(self.information, self.aliased, False)
        if self.information.n_weak or not self.information.finite:
            point.value = -INFINITY
            return False
        write_whitener(self.information, whitener)
        return True

    cdef void add(self, Objective objective, Point* point, double total_leverage,
                  double* hessian) noexcept nogil:
        """Add the penalty, for the columns in the caller's units, and finish the Hessian.

        The leverages would sum to the rank but for rounding in the information. Their excess
        corrects the determinant, whose noise would otherwise stall nearly collinear fits.
        """
        cdef Py_ssize_t j, size = self.size
        cdef double total = self.information.log_determinant(), excess = total_leverage
        for j in range(size):
            if not self.aliased[j]:
                excess -= 1
                total -= 2 * log(objective.units.scale[j])
            excess += 2 * self.of_predictor(self.whitener.data + j * size, NULL)
        add_multiple(size, 1, self.slope, point.gradient)
        if hessian != NULL:
            self.add_curvature(hessian)
            _blank_aliased(self, hessian)
        self.last.value = (total + excess) / 2
        if point != &self.last:
            copy(size, point.params, self.last.params)
            point.value += self.last.value

    cdef double apply(self, const double* params, double* gradient) noexcept nogil:
        """What both penalties take from the log-likelihood; free at the latest point."""
        if isnan(self.last.value) or memcmp(params, self.last.params, self.size * sizeof(double)):
            copy(self.size, params, self.last.params)
            _evaluate_last(self, <Objective>self.owner)
        return Penalty.apply(self, params, NULL) - self.last.value


cdef void _blank_aliased(FirthPenalty self, double* hessian) noexcept nogil:
    """Leave no rounding that could hide an aliased column from the solver."""
    cdef Py_ssize_t j, k
    for j in range(self.size):
        for k in range(self.size if self.aliased[j] else 0):
            hessian[j * self.size + k] = hessian[k * self.size + j] = 0


cdef void _evaluate_last(FirthPenalty self, Objective objective) noexcept with gil:
    """`apply` cannot raise, so an interruption is left with the pool."""
    try:
        with nogil:
            objective.evaluate(&self.last, NULL)
    except BaseException as error:
        self.last.value = NAN
        objective.pool.fail(error)
