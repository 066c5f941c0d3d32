"""Bounds on the slopes of the columns outside a working set.

Those slopes only have to be shown to be below their penalties, which a coarse copy of the table
can do. A column that it leaves in doubt joins the working set, so the solution stays exact.
"""

from libc.math cimport NAN, copysign, fabs, sqrt

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.quantised cimport suits_quantising
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport dot
from lbcore._core.runtime.memory cimport copy, fill, to_array

cdef enum:
    # The copy costs about so many passes.
    PATIENCE = 4


cdef struct ResidualPass:
    void* objective
    const double* params
    double* residuals


cdef class OutsideSlopes:
    """For one problem, whose table is known to be finite."""

    def __init__(self, Regression whole):
        self.arena, self.whole = Arena(), whole
        self.patience = PATIENCE if whole.n_predictors == 1 and suits_quantising(
            whole.design) else -1

    cdef void expect_many(self) noexcept nogil:
        self.patience = min(self.patience, 0)

    cdef bint bound(self, Penalised inner, const Py_ssize_t* places, const double* lasso,
                    double* slopes) except -1 nogil:
        """Write slopes that are exact at the working set's `places`, and elsewhere above `lasso`
        if the exact ones may be; or else say that an exact pass is needed."""
        if self.patience:
            self.patience -= self.patience > 0
            return False
        if self.columns is None:
            with gil:
                _make_copy(self)
        cdef Py_ssize_t j, k, first = self.whole.size - self.columns.width
        self.residuals, self.last_residuals = self.last_residuals, self.residuals
        _find_residuals(inner, self.residuals)
        _renew_estimates(self, lasso + first)
        for j in range(self.columns.width):
            slopes[first + j] = self.estimates[j]
            if fabs(self.estimates[j]) + self.slack[j] > lasso[first + j]:
                slopes[first + j] += copysign(self.slack[j], self.estimates[j])
        for k in range(inner.size):
            slopes[places[k]], j = inner.current.gradient[k], places[k] - first
            # This finds a model whose slopes are not X' times its residuals.
            if j >= 0 and not fabs(self.estimates[j] - slopes[places[k]]) <= self.slack[j]:
                self.patience = -1
        return self.patience == 0


cdef int _make_copy(OutsideSlopes self) except -1:
    self.columns = QuantisedColumns(self.whole.design, self.whole.pool)
    cdef Py_ssize_t n_rows = self.columns.n_rows, width = self.columns.width
    self.residuals, self.last_residuals = self.arena.doubles(n_rows), self.arena.doubles(n_rows)
    self.estimates, self.slack = self.arena.doubles(width), self.arena.doubles(width)
    self.doubtful = <Py_ssize_t*>self.arena.flags(width * sizeof(Py_ssize_t))
    return 0


cdef int _renew_estimates(OutsideSlopes self, const double* lasso) except -1 nogil:
    """The residuals are a multiple of the last ones plus a rest, which moves a column's slope by
    at most the product of their lengths. Only columns that this leaves in doubt are read."""
    cdef Py_ssize_t j, k, count = 0, n_rows = self.columns.n_rows
    cdef double* last = self.last_residuals
    cdef double squares = dot(n_rows, last, last)
    cdef double share = max(dot(n_rows, self.residuals, last) / squares, 0) if squares > 0 else 0
    for k in range(n_rows):
        last[k] = self.residuals[k] - share * last[k]
    cdef double rest = sqrt(dot(n_rows, last, last))
    for j in range(self.columns.width):
        self.estimates[j] = share * self.estimates[j]
        self.slack[j] = share * self.slack[j] + rest * self.columns.lengths[j]
        self.doubtful[count] = j
        count += not fabs(self.estimates[j]) + self.slack[j] < lasso[j]
    cdef double length = self.columns.multiply(self.residuals, self.doubtful, count, self.estimates)
    for k in range(count):
        self.slack[self.doubtful[k]] = length * self.columns.errors[self.doubtful[k]]
    return 0


cdef int _find_residuals(Penalised solver, double* residuals) except -1 nogil:
    with gil:
        solver.regression.prepare_residuals(to_array(solver.current.params, solver.size))
    cdef ResidualPass context = ResidualPass(<void*>solver.regression, solver.current.params,
                                             residuals)
    cdef Sweep sweep = plan_sweep(_visit, &context, 1 + solver.regression.n_work_vectors(),
                                  solver.regression.row_cost)
    return run_sweep(solver.regression.design, solver.objective.pool, &sweep)


cdef double _visit(void* context, Block* block, double* scratch, Sums* _sums) noexcept nogil:
    cdef ResidualPass* at = <ResidualPass*>context
    fill(block.count, NAN, scratch)
    (<Regression>at.objective).residuals(block, at.params, scratch, scratch + BLOCK)
    copy(block.count, scratch, at.residuals + block.start)
    return 0
