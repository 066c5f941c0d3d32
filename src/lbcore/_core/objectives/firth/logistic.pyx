"""Firth's logistic regression.

With m a row's mean, v = m(1 - m) and h its leverage, the penalty's slope is that of h/2 more
successes and h/2 more failures in each row. The information of those augmented data
approximates the Hessian: it is positive definite, never below it, and exact in a saturated model.
"""

from libc.math cimport NAN

from lbcore._core.design.base cimport BLOCK, Block, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.families cimport Rows
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.firth.penalty cimport FirthPenalty
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.objectives.leverage cimport COLUMNS_AT_ONCE, whitened_lengths
from lbcore._core.objectives.row_values cimport in_block
from lbcore._core.runtime.memory cimport fill, take
from lbcore._core.runtime.threads cimport ThreadPool

cdef enum:
    ROW_VECTORS = 6


cdef struct Pass:
    void* objective
    const double* params
    bint augments


cdef class FirthLogistic(GLM):
    cdef FirthPenalty firth

    def __init__(self, Design design, ThreadPool pool, **arguments):
        GLM.__init__(self, design, pool, **arguments)
        self.penalty = self.firth = FirthPenalty(self)

    cdef int restart(self) except -1 nogil:
        GLM.restart(self)
        return self.firth.restart(self)

    cdef int default_start(self, Point* point) except -1 nogil:
        GLM.default_start(self, point)
        point.value = NAN
        return 0

    cdef int evaluate(self, Point* point, double* hessian) except -1 nogil:
        if not self.firth.whiten(self, point):
            return 0
        cdef Pass context = Pass(<void*>self, point.params, hessian != NULL)
        cdef Sweep sweep = plan_sweep(
            _visit, &context, ROW_VECTORS + min(self.size, <Py_ssize_t>COLUMNS_AT_ONCE),
            self.row_cost + self.size * self.design.product_cost + self.design.gram_cost)
        sweep.vector = self.firth.slope
        sweep.n_vector = self.size
        sweep.matrix = hessian
        sweep.n_matrix = context.augments * self.size * self.size
        run_sweep(self.design, self.pool, &sweep)
        self.firth.add(self, point, sweep.value, hessian)
        return 0


cdef double _visit(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _add_rows(<FirthLogistic>(<Pass*>context).objective, <Pass*>context, block, scratch,
                     sums)


cdef double _add_rows(FirthLogistic self, Pass* at, Block* block, double* scratch,
                      Sums* sums) noexcept nogil:
    """Add the penalty's slope and the matrix if it is wanted, and return the total leverage."""
    cdef Py_ssize_t i, count = block.padded
    cdef double total = 0
    cdef double* lean = take(&scratch, BLOCK)  # 1/2 - m
    cdef double* variance = take(&scratch, BLOCK)
    cdef double* leverage = take(&scratch, BLOCK)
    cdef double* work = take(&scratch, BLOCK)
    cdef const double* ones = in_block(NULL, block, 1, take(&scratch, BLOCK))
    cdef const double* weights = in_block(self.weights.values, block, 1, take(&scratch, BLOCK))
    self.linear_predictor(block, at.params, work)
    fill(count, 0.5, leverage)
    self.pair.evaluate(Rows(count, work, leverage, ones, lean, variance, NULL, 0, NULL), False)
    whitened_lengths(self.design, block, self.firth.whitener.data, scratch, leverage)
    for i in range(count):
        leverage[i] *= weights[i] * variance[i]
        work[i] = leverage[i] * lean[i]
        total += leverage[i]
    self.design.accumulate(block, work, 1, sums.vector)
    if at.augments:
        for i in range(count):
            work[i] = (weights[i] + leverage[i]) * variance[i]
        self.design.gram(block, work, sums.matrix, self.size)
    return total
