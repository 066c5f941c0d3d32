"""Bounds on the slopes of the columns outside a working set.

Those slopes only have to be shown to be below their penalties, which a coarse copy of the table
can do. A column that it leaves in doubt joins the working set, so the solution stays exact.
"""

from libc.math cimport NAN, copysign, fabs

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.quantised cimport suits_quantising
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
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

    cdef bint bound(self, Penalised inner, const Py_ssize_t* places,
                    double* slopes) except -1 nogil:
        """Write slopes that are exact at the working set's `places`, and elsewhere too steep if
        anything; or else say that an exact pass is needed."""
        if self.patience:
            self.patience -= self.patience > 0
            return False
        if self.columns is None:
            with gil:
                self.columns = QuantisedColumns(self.whole.design, self.whole.pool)
                self.residuals = self.arena.doubles(self.whole.design.n_rows)
        cdef Py_ssize_t j, k, first = self.whole.size - self.columns.width
        _find_residuals(inner, self.residuals)
        cdef double length = self.columns.multiply(self.residuals, slopes + first)
        for k in range(first, inner.size):
            j = places[k] - first
            # This also finds a model whose slopes are not X' times its residuals.
            if not fabs(slopes[places[k]] - inner.current.gradient[k]) <= (
                    length * self.columns.errors[j]):
                self.patience = -1
                return False
        for j in range(self.columns.width):
            slopes[first + j] += copysign(length * self.columns.errors[j], slopes[first + j])
        for k in range(inner.size):
            slopes[places[k]] = inner.current.gradient[k]
        return True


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
