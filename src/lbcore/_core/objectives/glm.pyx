"""Models with one linear predictor and independent rows. A family never sees X."""

import numpy as np

from libc.math cimport isinf
from libc.string cimport memcmp

from lbcore._core.objectives.sampling import enriched_sample, even_sample, with_every_row

from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.linalg.diagonal cimport Diagonal
from lbcore._core.kernels.extremes cimport extreme_moves
from lbcore._core.kernels.products cimport add_multiple, dot, scale_rows
from lbcore._core.runtime.memory cimport copy, release, take, to_array
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Moves, Objective, Point
from lbcore._core.objectives.rare_rows cimport rows_of_rare_levels
from lbcore._core.objectives.row_values cimport bind, in_block, weighted_sum

cdef double RARE_SHARE = 0.08
cdef double COSTLY_HESSIAN = 6
cdef double DEAR_GRAM = 10

cdef enum:
    WORK_VECTORS = 6
    N_PROBES = 2
    SMALL_SAMPLE_ROWS_PER_COLUMN = 8


cdef struct Pass:
    void* objective
    const double* params
    const double* direction
    Curvature kind


cdef struct Rows:
    const double* eta
    const double* y
    const double* weights


cdef class GLM(Regression):
    cdef int attach_response(self, Design design, ThreadPool pool, y, weights, offset,
                             l2) except -1:
        self.attach(design, pool, 1, weights, offset, l2)
        self.y.source = self.arena.borrow(y)
        self.row_cost = self.family_cost + 2 * design.product_cost
        self.sums = self.arena.doubles(1 + (1 + N_PROBES) * self.size)
        self.last_params = self.arena.doubles(self.size)
        self.has_approximate_hessian = self.is_wide
        return 0

    def __dealloc__(self):
        release(&self.y.gathered)

    cdef double rows(self, Py_ssize_t count, const double* eta, const double* y,
                     const double* weights, double* residual, double* curvature) noexcept nogil:
        """Sum the rows' log-likelihoods; write their slopes and, unless NULL, curvatures."""
        return 0

    cdef void other_curvature(self, Curvature kind, Py_ssize_t count, const double* eta,
                              const double* weights, double* out) noexcept nogil:
        """Write the EXPECTED or LOCAL_BOUND curvatures, in a family that asks for them."""

    cdef double pearson_rows(self, Py_ssize_t count, const double* eta, const double* y,
                             const double* weights) noexcept nogil:
        """Sum the rows' squared Pearson residuals, in a family that reports them."""
        return 0

    cdef double pearson(self, const double* params) except? -1 nogil:
        if not self.has_sums or memcmp(params, self.last_params, self.size * sizeof(double)):
            self.run_pass(params, NULL, NO_MATRIX, NULL)
        return self.sums[0]

    cdef int bind_rows(self) except -1 nogil:
        self.has_sums = False
        bind(&self.y, self.design)
        return Regression.bind_rows(self)

    cdef int data_bound(self, double* matrix) except -1 nogil:
        return self.weighted_gram(self.greatest_curvature, matrix)

    cdef Preconditioner new_bound(self, bint exact):
        return self.new_column_preconditioner(exact)

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        return self.factor_columns(bound, self.greatest_curvature, 1, dropped)

    cdef Preconditioner new_approximate_hessian(self):
        return Diagonal(self.size)

    cdef int factor_approximate_hessian(self, Preconditioner approximate_hessian,
                                        Preconditioner bound, const double* params) except -1 nogil:
        cdef double* entries = (<Diagonal>approximate_hessian).entries
        self.run_pass(params, entries, OBSERVED_DIAGONAL, NULL)
        add_multiple(self.size, 1, self.ridge, entries)
        return 0

    cdef double run_pass(self, const double* params, double* gradient, Curvature kind,
                         double* matrix) except? -1 nogil:
        cdef Pass context = Pass(<void*>self, params, NULL, kind)
        cdef Sweep sweep = plan_sweep(_visit_sums, &context, WORK_VECTORS, self.row_cost)
        sweep.vector = self.sums
        sweep.n_vector = 1 + self.size * (1 if self.probes == NULL else 1 + N_PROBES)
        sweep.streams, sweep.coef = kind == NO_MATRIX, params
        if matrix != NULL:
            sweep.matrix = matrix
            sweep.n_matrix = self.size * self.size
            sweep.cost += self.design.gram_cost
        run_sweep(self.design, self.pool, &sweep)
        copy(self.size, params, self.last_params)
        self.has_sums = True
        if gradient != NULL:
            copy(self.size, self.sums + 1, gradient)
        if self.probes != NULL:
            copy(N_PROBES * self.size, self.sums + 1 + self.size, self.probes)
        return sweep.value

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        point.value = self.run_pass(point.params, point.gradient,
                                    NO_MATRIX if hessian == NULL else OBSERVED, hessian)
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        cdef Pass context = Pass(<void*>self, NULL, direction, NO_MATRIX)
        cdef Sweep sweep = plan_sweep(_visit_moves, &context, 2, self.design.product_cost + 1)
        sweep.vector = <double*>moves
        sweep.n_vector = 2
        sweep.keep_largest = sweep.streams = True
        return run_sweep(self.design, self.pool, &sweep)

    cdef double line_curvature(self, const double* params,
                               const double* direction) except? -1 nogil:
        return _along(self, params, direction, NULL)

    cdef int hessian_product(self, const double* params, const double* vector,
                             double* product) except -1 nogil:
        _along(self, params, vector, product)
        return 0

    cdef Py_ssize_t n_work_vectors(self) noexcept nogil:
        return WORK_VECTORS

    cdef void residuals(self, Block* block, const double* params, double* out,
                        double* scratch) noexcept nogil:
        _derivatives(self, block, params, scratch, out, NULL)

    cdef int score_scatter(self, const double* params, const int* clusters,
                           double* matrix) except -1 nogil:
        if clusters != NULL:
            return Regression.score_scatter(self, params, clusters, matrix)
        self.run_pass(params, NULL, SQUARED_RESIDUAL, matrix)
        return 0

    cdef void set_prior(self, double precision) noexcept nogil:
        Regression.set_prior(self, precision)
        # With every column penalised none is aliased, so diagonal preconditioners will do.
        if precision > 0 and self.hessian_cost > COSTLY_HESSIAN:
            self.is_wide = self.has_approximate_hessian = True

    cdef Objective subsample(self):
        return _subsample(self, self.sample_size())

    def small_sample(self):
        cdef Py_ssize_t n_rows = SMALL_SAMPLE_ROWS_PER_COLUMN * self.size
        if self.design.gram_cost < DEAR_GRAM * self.design.load_cost or isinf(self.hessian_cost):
            return None, 0
        return _subsample(self, n_rows), n_rows


cdef Regression _subsample(GLM self, Py_ssize_t wanted):
    positions, inflation = _sample_by_response(self, wanted)
    is_rare = rows_of_rare_levels(self.design, self.pool, self.table_rows(positions))
    if is_rare is not None and np.count_nonzero(is_rare) < wanted:
        positions, inflation = with_every_row(is_rare, positions, inflation)
    cdef Regression sample = self.weighted_subsample(positions, inflation)
    # Rare rows hold much of the information, and set the precision that is worth having.
    sample.unit_weight = self.unit_weight * inflation.min()
    return sample


cdef tuple _sample_by_response(GLM self, Py_ssize_t wanted):
    cdef Py_ssize_t n_rows = self.design.n_rows
    cdef double mean = weighted_sum(n_rows, self.y.values, NULL) / n_rows
    cdef double common = 0 if mean < RARE_SHARE else self.greatest_y
    if abs(mean - common) < RARE_SHARE:
        is_rare = to_array(self.y.values, n_rows) != common
        if 0 < np.count_nonzero(is_rare) < 2 * RARE_SHARE * n_rows:
            return enriched_sample(is_rare, wanted)
    return even_sample(n_rows, wanted)


cdef inline Rows _read_rows(GLM self, Block* block, const double* params,
                            double* scratch) noexcept nogil:
    self.linear_predictor(block, params, scratch)
    return Rows(scratch, in_block(self.y.values, block, 0, scratch + BLOCK),
                in_block(self.weights.values, block, 1, scratch + 2 * BLOCK))


cdef void _derivatives(GLM self, Block* block, const double* params, double* scratch,
                       double* residual, double* curvature) noexcept nogil:
    cdef Rows rows = _read_rows(self, block, params, scratch)
    self.rows(block.padded, rows.eta, rows.y, rows.weights, residual, curvature)


cdef double _visit_sums(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _add_sums(<GLM>(<Pass*>context).objective, <Pass*>context, block, scratch, sums)


cdef inline double _add_sums(GLM self, Pass* at, Block* block, double* scratch,
                             Sums* sums) noexcept nogil:
    # The residuals, the curvatures and eta lie in a row, to be accumulated together for probes.
    cdef double* residual = take(&scratch, BLOCK)
    cdef double* diagonal = take(&scratch, BLOCK)
    cdef bint observed = at.kind == OBSERVED or at.kind == OBSERVED_DIAGONAL or self.probes != NULL
    cdef Rows rows = _read_rows(self, block, at.params, scratch)
    cdef double value = self.rows(block.padded, rows.eta, rows.y, rows.weights, residual,
                                  diagonal if observed else NULL)
    cdef double* by_column = sums.vector + 1
    sums.vector[0] += self.pearson_rows(block.padded, rows.eta, rows.y, rows.weights)
    if at.kind == OBSERVED_DIAGONAL:
        self.design.add_squares(block, diagonal, by_column)
        return value
    if at.kind == SQUARED_RESIDUAL:
        scale_rows(block.padded, residual, 0, 1, residual, diagonal, 0)
    elif at.kind == EXPECTED or at.kind == LOCAL_BOUND:
        self.other_curvature(at.kind, block.padded, rows.eta, rows.weights, diagonal)
    elif self.probes == NULL:
        self.design.accumulate(block, residual, 1, by_column)
    else:
        if self.offset.values != NULL:
            add_multiple(block.count, -1, self.offset.values + block.start, scratch)
        scale_rows(block.padded, scratch, 0, 1, diagonal, scratch, 0)
        self.design.accumulate(block, residual, 1 + N_PROBES, by_column)
    if at.kind != NO_MATRIX:
        self.design.gram(block, diagonal, sums.matrix, self.size)
    return value


cdef double _visit_moves(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_moves(<GLM>(<Pass*>context).objective, (<Pass*>context).direction, block, scratch, sums)
    return 0


cdef inline void _add_moves(GLM self, const double* direction, Block* block, double* scratch,
                            Sums* sums) noexcept nogil:
    cdef Py_ssize_t i
    self.design.multiply(block, direction, 1, scratch)
    for i in range(block.count, block.padded):
        scratch[i] = 0
    extreme_moves(block.padded, scratch, in_block(self.y.values, block, 0, scratch + BLOCK),
                  self.greatest_y, sums.vector)


cdef double _along(GLM self, const double* params, const double* direction,
                   double* product) except? -1 nogil:
    """d'Hd, and Hd unless `product` is NULL."""
    cdef Pass context = Pass(<void*>self, params, direction,
                             NO_MATRIX if product == NULL else OBSERVED)
    cdef Sweep sweep = plan_sweep(_visit_along, &context, WORK_VECTORS, self.row_cost)
    sweep.streams = True
    sweep.vector = product
    sweep.n_vector = 0 if product == NULL else self.size
    run_sweep(self.design, self.pool, &sweep)
    return sweep.value


cdef double _visit_along(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _add_along(<GLM>(<Pass*>context).objective, <Pass*>context, block, scratch, sums)


cdef inline double _add_along(GLM self, Pass* at, Block* block, double* scratch,
                              Sums* sums) noexcept nogil:
    cdef double* move = take(&scratch, BLOCK)
    cdef double* curved = take(&scratch, BLOCK)
    _derivatives(self, block, at.params, scratch, move, curved)
    self.design.multiply(block, at.direction, 1, move)
    scale_rows(block.padded, curved, 0, 1, move, curved, 0)
    if at.kind != NO_MATRIX:
        self.design.accumulate(block, curved, 1, sums.vector)
    return dot(block.count, curved, move)
