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
from lbcore._core.runtime.threads cimport Chunk, Job

cdef double ENTRY_CYCLES = 0.2

cdef enum:
    CHUNK_ENTRIES = 1 << 19
    # The copy costs about so many passes.
    PATIENCE = 4


cdef struct ResidualPass:
    void* objective
    const double* params
    double* residuals


cdef struct Renewal:
    void* outside
    # Not the penalties in force: they would have to pass between the cores' caches at every step.
    const double* unit_lasso
    double* slopes
    double strength, share, rest
    Py_ssize_t chunk_width


cdef class OutsideSlopes:
    """For one problem, whose table is known to be finite."""

    def __init__(self, Regression whole):
        self.arena, self.whole = Arena(), whole
        self.patience = PATIENCE if whole.n_predictors == 1 and suits_quantising(
            whole.design) else -1

    cdef void expect_many(self) noexcept nogil:
        self.patience = min(self.patience, 0)

    cdef bint bound(self, Penalised inner, const Py_ssize_t* places, const double* unit_lasso,
                    double* slopes) except -1 nogil:
        """Write slopes that are exact at the working set's `places`, and elsewhere above the
        penalty if the exact ones may be; or else say that an exact pass is needed."""
        if self.patience:
            self.patience -= self.patience > 0
            return False
        if self.columns is None:
            with gil:
                _make_copy(self)
        cdef Py_ssize_t j, k, first = self.whole.size - self.columns.width
        self.residuals, self.last_residuals = self.last_residuals, self.residuals
        _find_residuals(inner, self.residuals)
        _renew_slopes(self, inner.strength, unit_lasso + first, slopes + first)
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
    return 0


cdef int _renew_slopes(OutsideSlopes self, double strength, const double* unit_lasso,
                       double* slopes) except -1 nogil:
    """The residuals are a multiple of the last ones plus a rest, which moves a column's slope by
    at most the product of their lengths. Only columns that this leaves in doubt are read."""
    cdef Py_ssize_t i, n_rows = self.columns.n_rows, width = self.columns.width
    cdef double* last = self.last_residuals
    cdef double squares = dot(n_rows, last, last)
    cdef double share = max(dot(n_rows, self.residuals, last) / squares, 0) if squares > 0 else 0
    for i in range(n_rows):
        last[i] = self.residuals[i] - share * last[i]
    self.columns.take_vector(self.residuals)
    cdef Py_ssize_t chunk_width = 1 + CHUNK_ENTRIES // n_rows
    cdef Renewal context = Renewal(<void*>self, unit_lasso, slopes, strength, share,
                                   sqrt(dot(n_rows, last, last)), chunk_width)
    cdef Job job = Job(_visit_columns, NULL, &context, (width + chunk_width - 1) // chunk_width,
                       chunk_width, 0, ENTRY_CYCLES * n_rows * width)
    return self.whole.pool.run(&job)


cdef void _visit_columns(void* context, Chunk* chunk) noexcept nogil:
    cdef Renewal at = (<Renewal*>context)[0]
    _renew_columns(<OutsideSlopes>at.outside, at, chunk.index * at.chunk_width,
                   <Py_ssize_t*>chunk.scratch)


cdef void _renew_columns(OutsideSlopes self, Renewal at, Py_ssize_t first,
                         Py_ssize_t* doubtful) noexcept nogil:
    cdef Py_ssize_t j, k, count = 0, stop = min(first + at.chunk_width, self.columns.width)
    cdef double estimate, slack
    for j in range(first, stop):
        estimate = at.share * self.estimates[j]
        slack = at.share * self.slack[j] + at.rest * self.columns.lengths[j]
        at.slopes[j], self.estimates[j], self.slack[j] = estimate, estimate, slack
        doubtful[count] = j
        count += not fabs(estimate) + slack < at.strength * at.unit_lasso[j]
    self.columns.multiply(doubtful, count, self.estimates)
    for k in range(count):
        j = doubtful[k]
        estimate, slack = self.estimates[j], self.columns.length * self.columns.errors[j]
        at.slopes[j], self.slack[j] = estimate, slack
        if fabs(estimate) + slack > at.strength * at.unit_lasso[j]:
            at.slopes[j] += copysign(slack, estimate)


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
