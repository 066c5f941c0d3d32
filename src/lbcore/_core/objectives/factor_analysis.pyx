"""Finds a regression's `LowRank` preconditioner without forming X'WX.

Means and variances come from all the rows. The correlations are Nyström's approximation to those
of a sample, in a subspace that starts at random and is improved by each product.
"""

from libc.math cimport cos, sqrt

from lbcore._core.design.base cimport BLOCK
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport add_multiple, dot, scale_rows, total
from lbcore._core.runtime.memory cimport clear, copy, whole_groups

# Products in single precision tell nothing of a smaller share of a sum.
cdef double ROUNDING = 1e-6
cdef double LEAST_UNIQUE = 1e-4
# The weakest factor is mostly the columns' unique variance, and the others have as much of it.
cdef double SHRINKAGE = 0.95

cdef enum:
    # For each block, since a pass costs in proportion to them.
    RANK = 30
    GREATEST_RANK = 120
    LEAST_SAMPLE = 4096
    SAMPLE_RATIO = 8
    # The first analysis serves only a few steps, and its sample is smaller by so much.
    FIRST_RATIO = 3


cdef class RowCurvatures(HessianFree):
    """For a regression whose Hessian is a sum over independent rows."""

    cdef Py_ssize_t n_curvatures(self) noexcept nogil:
        """One for each block of `LowRank`."""
        return 1

    cdef void curvatures(self, Block* block, const double* params, double* out,
                         double* scratch) noexcept nogil:
        """So many vectors of the rows' weighted curvatures."""


cdef class FactorAnalysis(LowRank):
    def __init__(self, Regression model):
        cdef Py_ssize_t j, width = model.design.n_columns
        cdef Py_ssize_t n_blocks = (<RowCurvatures>model.hessian_free).n_curvatures()
        LowRank.__init__(self, width, n_blocks, min(RANK * n_blocks, GREATEST_RANK))
        self.model = model
        self.row_weights = self.arena.doubles(whole_groups(model.design.n_rows))
        self.sums = self.arena.doubles((max(n_blocks, self.rank) + 2) * (width + 1))
        self.centre, self.variances = self.arena.doubles(width), self.arena.doubles(width)
        self.sampled = self.arena.doubles(width)
        self.probes = self.arena.doubles(self.rank * width)
        self.coef = self.arena.doubles(self.rank * width)
        for j in range(self.rank * width):
            self.probes[j] = cos(j * j % 65521)

    cdef bint update(self, const double* params) except -1 nogil:
        """Suit it to the curvatures at this point, and say whether it can be used."""
        self.params = params
        self.spacing = min(max(self.model.design.n_rows // LEAST_SAMPLE, 1),
                           <Py_ssize_t>SAMPLE_RATIO)
        _find_moments(self)
        if not self.has_probes:
            self.spacing *= FIRST_RATIO
            _multiply_probes(self)
            copy(self.rank * self.width, self.loadings, self.probes)
            self.has_probes = True
        self.whiten(self.probes, self.probes, ROUNDING * ROUNDING, 0)
        _multiply_probes(self)
        _find_loadings(self)
        return self.factor(self.model.penalty.ridge)


cdef int _find_moments(FactorAnalysis self) except -1 nogil:
    cdef Py_ssize_t j, k, width = self.width, n_blocks = self.n_blocks
    cdef Sweep sweep = plan_sweep(_visit_moments, <void*>self,
                                  n_blocks + self.model.n_work_vectors(), self.model.row_cost)
    sweep.vector, sweep.n_vector = self.sums, (n_blocks + 1) * width + n_blocks
    sweep.streams, sweep.coef = n_blocks == 1, self.params
    run_sweep(self.model.design, self.model.pool, &sweep)
    cdef const double* squares = self.sums + n_blocks * width
    cdef const double* weights = squares + width
    clear(width, self.centre)
    clear(n_blocks * width, self.means)
    for k in range(n_blocks):
        # So the blocks make the Hessian itself where all classes are equally likely.
        self.weights[k] = weights[k] * n_blocks / max(n_blocks - 1, 1)
        if self.model.design.intercept and weights[k] > 0:
            add_multiple(width - 1, 1 / weights[k], self.sums + k * width + 1,
                         self.means + k * width + 1)
            add_multiple(width, weights[k] / sweep.value, self.means + k * width, self.centre)
    for j in range(width):
        self.variances[j] = max(squares[j] / sweep.value - self.centre[j] ** 2,
                                ROUNDING * squares[j] / sweep.value)
    return 0


cdef double _visit_moments(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _add_moments(<FactorAnalysis>context, block, scratch, sums.vector)


cdef double _add_moments(FactorAnalysis self, Block* block, double* curvatures,
                         double* sums) noexcept nogil:
    cdef Py_ssize_t k, n_blocks = self.n_blocks
    cdef double* row_weights = self.row_weights + block.start
    (<RowCurvatures>self.model.hessian_free).curvatures(block, self.params, curvatures,
                                                        curvatures + n_blocks * BLOCK)
    clear(block.padded, row_weights)
    for k in range(n_blocks):
        add_multiple(block.padded, 1, curvatures + k * BLOCK, row_weights)
        sums[(n_blocks + 1) * self.width + k] += total(block.padded, curvatures + k * BLOCK)
    self.model.design.accumulate(block, curvatures, n_blocks, sums)
    self.model.design.add_squares(block, row_weights, sums + n_blocks * self.width)
    return total(block.padded, row_weights)


cdef inline double _standardiser(FactorAnalysis self, Py_ssize_t j) noexcept nogil:
    if j < self.model.design.intercept or not self.variances[j] > 0:
        return 0
    return 1 / sqrt(self.variances[j])


cdef int _multiply_probes(FactorAnalysis self) except -1 nogil:
    """Write the sample's covariance of standardised columns, times the probes, as `loadings`."""
    cdef Py_ssize_t at, c, j, width = self.width, rank = self.rank
    cdef double* factors = self.unique
    cdef Sweep sweep = plan_sweep(_visit_sample, <void*>self, rank, 0)
    for j in range(width):
        factors[j] = _standardiser(self, j)
    for c in range(rank):
        for j in range(width):
            self.coef[c * width + j] = factors[j] * self.probes[c * width + j]
        self.coef[c * width] -= dot(width, self.centre, self.coef + c * width)
    sweep.matrix, sweep.n_matrix = self.sums, (rank + 2) * width
    run_sweep(self.model.design, self.model.pool, &sweep)
    for c in range(rank):
        for j in range(width):
            at = c * width + j
            self.loadings[at] = factors[j] / sweep.value * (
                self.sums[at] - self.centre[j] * self.sums[c * width])
    for j in range(width):
        at = rank * width + j
        self.sampled[j] = factors[j] ** 2 * (self.centre[j] ** 2 + (
            self.sums[at] - 2 * self.centre[j] * self.sums[at + width]) / sweep.value)
    return 0


cdef double _visit_sample(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    if block.start // BLOCK % (<FactorAnalysis>context).spacing:
        return 0
    return _add_sample(<FactorAnalysis>context, block, scratch, sums.matrix)


cdef double _add_sample(FactorAnalysis self, Block* block, double* scores,
                        double* sums) noexcept nogil:
    cdef const double* weights = self.row_weights + block.start
    self.model.design.multiply(block, self.coef, self.rank, scores)
    scale_rows(block.padded, scores, BLOCK, self.rank, weights, scores, BLOCK)
    self.model.design.accumulate(block, scores, self.rank, sums)
    self.model.design.add_squares(block, weights, sums + self.rank * self.width)
    self.model.design.accumulate(block, weights, 1, sums + (self.rank + 1) * self.width)
    return total(block.padded, weights)


cdef void _find_loadings(FactorAnalysis self) noexcept nogil:
    """Give each column its variance, and the share of it that the factors explain in the sample."""
    cdef Py_ssize_t c, j, width = self.width
    cdef double share, factor
    self.whiten(self.probes, self.loadings, ROUNDING, SHRINKAGE)
    copy(self.rank * width, self.loadings, self.probes)
    for j in range(width):
        # The sample says little about a column that it has hardly seen.
        factor, share = 1 / sqrt(max(self.sampled[j], 0.25)), 0
        for c in range(self.rank):
            share += (factor * self.loadings[c * width + j]) ** 2
        factor *= sqrt(self.variances[j])
        for c in range(self.rank):
            self.loadings[c * width + j] *= factor
        self.unique[j] = self.variances[j] * max(1 - share, LEAST_UNIQUE)
