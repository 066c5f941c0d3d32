"""Generalised linear models: any family with any of its links. A family never sees X."""

from lbcore._core.runtime import tolerances

from libc.math cimport INFINITY, NAN, isfinite, isnan
from libc.string cimport memcmp

from lbcore._core.design.base cimport BLOCK, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels cimport families
from lbcore._core.kernels.extremes cimport extreme_moves
from lbcore._core.kernels.families cimport ThetaSums
from lbcore._core.kernels.products cimport add_multiple, dot, scale_rows
from lbcore._core.linalg.preconditioner cimport Diagonal, Preconditioner
from lbcore._core.objectives.base cimport Moves, Point
from lbcore._core.objectives.cubic cimport cubic_norm
from lbcore._core.objectives.factor_analysis cimport RowCurvatures
from lbcore._core.objectives.leverage cimport LeveragedScores
from lbcore._core.objectives.misfit cimport add_parts
from lbcore._core.objectives.parts cimport Domain, Residuals, ThetaPoint
from lbcore._core.objectives.rare_rows cimport sample_with_rare_rows
from lbcore._core.objectives.regression cimport RegressionBounds, RowSubsampling
from lbcore._core.objectives.row_values cimport bind, in_block, own, weighted_sum
from lbcore._core.objectives.typical cimport one_row, typical_offset, typical_row
from lbcore._core.runtime.memory cimport (
    Buffer, clear, copy, fill, release, reserve, take, whole_groups)
from lbcore._core.runtime.threads cimport ThreadPool

cdef double EDGE_GAIN = tolerances.EDGE_GAIN

cdef enum:
    WORK_VECTORS = 7
    # Ahead of the gradient: Pearson's statistic, the rows on an edge, and `ThetaSums`.
    EXTRA_SUMS = 6

# What a pass puts on the diagonal of X'DX.
cdef enum Curvature:
    NO_MATRIX
    OBSERVED
    OBSERVED_DIAGONAL  # into the gradient's place, with no matrix
    EXPECTED
    LOCAL_BOUND
    TRIALS_BOUND
    SHORTFALL  # whose value and gradient are its own too


cdef struct Pass:
    void* objective
    const double* params
    const double* direction
    Curvature kind
    double margin


cdef struct Along:
    void* objective
    const double* params
    const double* direction
    double* curvatures  # of all the rows, if a product is wanted
    bint has_curvatures


cdef class GLM(Regression):
    def __init__(self, Design design, ThreadPool pool, *, Family family, LinkKernels link, y,
                 trials=None, weights=None, frequencies=None, offset=None, l2=None):
        self.arguments = {"family": family, "link": link, "y": y, "trials": trials,
                          "weights": weights, "frequencies": frequencies, "offset": offset,
                          "l2": l2}
        self.attach(design, pool, 1, weights, offset, l2)
        self.family, self.link, self.pair = family, link, Pair(family, link)
        self.y.source, self.trials.source = self.arena.borrow(y), self.arena.borrow(trials)
        self.row_cost = self.pair.kernel.cost + 2 * design.product_cost
        self.is_quadratic = family.power == 0 and link is family.link
        self.needs_fisher_scoring = not self.pair.kernel.is_concave
        self.sums = self.arena.doubles(EXTRA_SUMS + 2 * self.size)
        self.last_params = self.sums + EXTRA_SUMS + self.size
        self.subsampling, self.hessian_free = _Subsampling(self), _HessianFree(self)
        self.hessian_free.is_preferred = self.is_wide
        self.bounds, self.scores = _Bounds(self), _Scores(self)
        self.scores.has_expected = not self.pair.kernel.is_canonical
        self.density = None if family.new_density is None else family.new_density()
        self.counts = Counts() if family.has_theta else None
        self.row_sums = _RowSums(self)
        add_parts(self.row_sums, family, self.density)
        if self.pair.lower > -INFINITY or self.pair.upper < INFINITY:
            self.domain = _Domain(self)

    def __dealloc__(self):
        release(&self.y.gathered)
        release(&self.trials.gathered)

    cdef int bind_rows(self) except -1 nogil:
        bind(&self.y, self.design)
        Regression.bind_rows(self)
        if self.trials.source != NULL:
            bind(&self.trials, self.design)
            _convert_counts(self)
        return _study_response(self)

    cdef int renew_columns(self) except -1 nogil:
        _forget_passes(self)
        return Regression.renew_columns(self)

    cdef double constant(self) noexcept nogil:
        if self.family.constant == NULL or self.trials.source != NULL:
            return self.log_coefficients
        if self.counts is not None:
            return self.family.constant(self.counts.size, self.counts.values, self.counts.weights)
        return self.family.constant(self.design.n_rows, self.y.values, self.weights.values)

    cdef int default_start(self, Point* point) except -1 nogil:
        cdef double eta = self.link.of_mean(self.typical.start_mean) if self.design.intercept else 0
        clear(self.size, point.params)
        point.value = NAN
        if not isfinite(eta):
            return 0
        if self.design.intercept:
            point.params[0] = eta - typical_offset(self.design.n_rows, self.offset.values,
                                                   self.weights.values, self.total_weight,
                                                   self.link.is_log)
        # With an ancillary parameter, the value would not be the null model's maximum.
        if self.typical.start_mean != self.typical.mean_y or self.ancillary is not None:
            return 0
        if self.offset.values == NULL and self.family.is_linear and not self.is_exact:
            point.value = self.total_weight * one_row(self.pair, eta, self.typical.mean_y, NULL)
        elif self.offset.values == NULL or self.design.intercept and (
                self.is_quadratic or self.link.is_log and self.pair.kernel.is_canonical):
            # With an offset, only under these links is that start the null model's maximum.
            point.value = _value_at_intercept(self, point.params[0] if self.size else 0)
        return 0

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        # The pass that has just tried a theta serves again.
        if not (self.ancillary is not None and hessian == NULL and self.has_gradient
                and _has_sums_at(self, point.params)):
            _run_pass(self, point.params, NULL, NO_MATRIX if hessian == NULL else OBSERVED, hessian)
        copy(self.size, self.sums + EXTRA_SUMS, point.gradient)
        point.value = self.last_value + _theta_term(self)
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        cdef Pass context = Pass(<void*>self, NULL, direction, NO_MATRIX, 0)
        cdef Sweep sweep = plan_sweep(_visit_moves, &context, 2, self.design.product_cost + 1)
        sweep.vector = <double*>moves
        sweep.n_vector = 2
        sweep.keep_largest = sweep.streams = True
        return run_sweep(self.design, self.pool, &sweep)

    cdef int data_bound(self, double* matrix) except -1 nogil:
        if not _has_trials_bound(self):
            return self.weighted_gram(self.typical.curvature, matrix)
        _run_pass(self, self.last_params, NULL, TRIALS_BOUND, matrix)
        return 0

    cdef Preconditioner new_bound(self, bint exact):
        return self.new_column_preconditioner(exact)

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        if _has_trials_bound(self) and not bound.is_diagonal:
            return Regression.factor_bound(self, bound, dropped)
        return self.factor_columns(bound, self.typical.curvature, 1, dropped)

    cdef Py_ssize_t n_work_vectors(self) noexcept nogil:
        return WORK_VECTORS

    cdef void residuals(self, Block* block, const double* params, double* out,
                        double* scratch) noexcept nogil:
        self.design.multiply(block, params, 1, scratch)
        self.rows_at(block, scratch, out, NULL, scratch + BLOCK)

    cdef Rows rows_of(self, Block* block, double* eta, double* scratch) noexcept nogil:
        """Add the offset to a block's `eta`. The rows have no outputs. `scratch` is two vectors."""
        if self.offset.values != NULL:
            add_multiple(block.count, 1, self.offset.values + block.start, eta)
        clear(block.padded - block.count, eta + block.count)
        return Rows(block.padded, eta, in_block(self.y.values, block, 0, scratch),
                    in_block(self.weights.values, block, 1, scratch + BLOCK), NULL, NULL, NULL,
                    self.pair.parameter, NULL)

    cdef double evaluate_rows(self, Rows rows) noexcept nogil:
        cdef double value = self.pair.evaluate(rows, self.is_exact)
        if self.pair.n_edges:
            value += self.pair.add_barrier(rows, self.scales.move, self.typical.move_loss)
        return value

    cdef double rows_at(self, Block* block, double* eta, double* residual, double* curvature,
                        double* scratch) noexcept nogil:
        """Evaluate `rows_of` the block, with a curvature that is never negative."""
        cdef Rows rows = self.rows_of(block, eta, scratch)
        rows.residual = residual
        if self.needs_fisher_scoring:
            rows.expected = curvature
        else:
            rows.curvature = curvature
        return self.evaluate_rows(rows)

    cdef double saturated_value(self) noexcept nogil:
        if self.counts is not None:
            return self.counts.saturated_at(self.pair.parameter)
        if isnan(self.saturated):
            self.saturated = self.family.saturated_value(self.design.n_rows, self.y.values,
                                                         self.weights.values, self.is_exact)
        return self.saturated


cdef inline double _theta_term(GLM self) noexcept nogil:
    """What turns the negative binomial kernels' sum into the value."""
    if self.counts is None:
        return 0
    return self.saturated_value() - (0 if self.is_exact else self.counts.y_log_y)


cdef inline void _forget_passes(GLM self) noexcept nogil:
    self.has_sums = (<_HessianFree>self.hessian_free).has_curvatures = False


cdef inline bint _has_sums_at(GLM self, const double* params) noexcept nogil:
    return self.has_sums and not memcmp(params, self.last_params, self.size * sizeof(double))


cdef inline bint _has_trials_bound(GLM self) noexcept nogil:
    """Whether the likelihood is a logistic one with y + theta trials."""
    return self.family.has_theta and self.ancillary is None and self.link.is_log


cdef class _Subsampling(RowSubsampling):
    cdef bint is_worthwhile(self) noexcept nogil:
        return not (<GLM>self.owner).is_quadratic and RowSubsampling.is_worthwhile(self)

    cdef object draw(self):
        cdef GLM model = <GLM>self.owner
        positions, inflation = sample_with_rare_rows(model, model.y.values, model.pair.greatest_y,
                                                     self.n_rows())
        cdef GLM sample = model.weighted_subsample(positions, inflation)
        # Rare rows hold much of the information, and set the precision that is worth having.
        sample.unit_weight = model.unit_weight * inflation.min()
        _study_response(sample)
        return sample


cdef class _HessianFree(RowCurvatures):
    # The point of the last product, and then its rows' curvatures: several products share a point.
    cdef Buffer kept
    cdef bint has_curvatures

    def __dealloc__(self):
        release(&self.kept)

    cdef void curvatures(self, Block* block, const double* params, double* out,
                         double* scratch) noexcept nogil:
        (<GLM>self.owner).design.multiply(block, params, 1, scratch)
        (<GLM>self.owner).rows_at(block, scratch, scratch + BLOCK, out, scratch + 2 * BLOCK)

    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        cdef Py_ssize_t size = (<GLM>self.owner).size
        cdef Along at = Along(self.owner, params, vector, NULL, self.has_curvatures
                              and not memcmp(params, self.kept.data, size * sizeof(double)))
        self.has_curvatures = False
        at.curvatures = size + reserve(&self.kept, size + (<GLM>self.owner).design.n_rows)
        copy(size, params, self.kept.data)
        _along(<GLM>self.owner, &at, product)
        self.has_curvatures = True
        return 0

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        cdef double* entries = (<Diagonal>approximation).entries
        _run_pass(<GLM>self.owner, params, entries, OBSERVED_DIAGONAL, NULL)
        add_multiple(approximation.size, 1, (<GLM>self.owner).penalty.ridge, entries)
        return 0


cdef class _Bounds(RegressionBounds):
    cdef double curvature_along(self, const double* params,
                                const double* direction) except? -1 nogil:
        cdef Along at = Along(self.owner, params, direction, NULL, False)
        return _along(<GLM>self.owner, &at, NULL)

    cdef int local(self, const double* params, double* matrix) except -1 nogil:
        _run_pass(<GLM>self.owner, params, NULL, LOCAL_BOUND, matrix)
        return 0

    cdef double cubic(self, const unsigned char* dropped) except -1 nogil:
        return (<GLM>self.owner).pair.kernel.cubic_bound * cubic_norm(<GLM>self.owner, dropped)


cdef class _Scores(LeveragedScores):
    cdef int expected_information(self, const double* params, double* matrix) except -1 nogil:
        _run_pass(<GLM>self.owner, params, NULL, EXPECTED, matrix)
        return 0

    cdef void derivatives(self, Block* block, const double* params, double* slopes,
                          double* information, double* scratch) noexcept nogil:
        (<GLM>self.owner).design.multiply(block, params, 1, scratch)
        cdef Rows rows = (<GLM>self.owner).rows_of(block, scratch, scratch + BLOCK)
        rows.residual = slopes
        if self.has_expected:
            rows.expected = information
        else:
            rows.curvature = information
        (<GLM>self.owner).evaluate_rows(rows)


cdef class _Domain(Domain):
    cdef double overshoot(self, const double* params, const double* direction) except? -1 nogil:
        cdef double most
        cdef Pass context = Pass(self.owner, params, direction, NO_MATRIX, 0)
        cdef Sweep sweep = plan_sweep(_visit_overshoot, &context, 4, (<GLM>self.owner).row_cost)
        sweep.vector, sweep.n_vector = &most, 1
        sweep.keep_largest = sweep.streams = True
        run_sweep((<GLM>self.owner).design, (<GLM>self.owner).pool, &sweep)
        return most

    cdef double shortfall(self, const double* params, double margin, double* gradient,
                          double* matrix) except? -1 nogil:
        return _run_pass(<GLM>self.owner, params, gradient, SHORTFALL, matrix,
                         margin * (<GLM>self.owner).scales.move)


cdef class _RowSums(RowSums):
    cdef int residuals(self, const double* params, Residuals* out) except -1 nogil:
        return _sum_residuals(<GLM>self.owner, params, out)

    cdef double saturated_loglik(self, double dispersion) except? -1 nogil:
        return (<GLM>self.owner).density.saturated(
            (<GLM>self.owner).design.n_rows, (<GLM>self.owner).y.values,
            (<GLM>self.owner).weights.values, (<GLM>self.owner).frequencies.values, dispersion)

    cdef int set_theta(self, double theta) except -1 nogil:
        if theta != (<GLM>self.owner).pair.parameter:
            (<GLM>self.owner).pair.parameter = theta
            _forget_passes(<GLM>self.owner)
        return 0

    cdef int at_theta(self, const double* params, ThetaPoint* out) except -1 nogil:
        return _sum_theta(<GLM>self.owner, params, out)


cdef int _sum_residuals(GLM self, const double* params, Residuals* out) except -1 nogil:
    if not _has_sums_at(self, params):
        _run_pass(self, params, NULL, NO_MATRIX, NULL)
    out[0] = Residuals(self.saturated_value(), self.sums[0], self.sums[1])
    return 0


cdef int _sum_theta(GLM self, const double* params, ThetaPoint* out) except -1 nogil:
    if not _has_sums_at(self, params):
        _run_pass(self, params, NULL, NO_MATRIX, NULL)
    out.value, out.sums = self.last_value + _theta_term(self), (<ThetaSums*>(self.sums + 2))[0]
    out.sums.slope += self.counts.sums.slope
    out.sums.curvature += self.counts.sums.curvature
    return 0


# The response and the null model.

cdef int _convert_counts(GLM self) except -1 nogil:
    cdef Py_ssize_t i, n_rows = self.design.n_rows
    cdef const double* trials = self.trials.values
    cdef double* y = own(&self.y, self.design, 0)
    cdef double* weights = own(&self.weights, self.design, 1)
    cdef Buffer failures = Buffer(NULL, 0, NULL)
    reserve(&failures, n_rows)
    for i in range(n_rows):
        failures.data[i] = trials[i] - y[i]
    self.log_coefficients = (families.log_factorial_sum(n_rows, trials, weights)
                             - families.log_factorial_sum(n_rows, y, weights)
                             - families.log_factorial_sum(n_rows, failures.data, weights))
    release(&failures)
    for i in range(n_rows):
        y[i] /= trials[i]
        weights[i] *= trials[i]
    self.total_weight = weighted_sum(n_rows, NULL, weights)
    return 0


cdef int _study_response(GLM self) except -1 nogil:
    cdef Py_ssize_t n_rows = self.design.n_rows
    if self.counts is not None:
        self.counts.tally(n_rows, self.y.values, self.weights.values)
    _forget_passes(self)
    self.saturated = NAN
    self.is_exact = self.family.needs_exact_rows(n_rows, self.y.values)
    self.typical = typical_row(self.family, self.link, self.pair, n_rows, self.y.values,
                               self.weights.values, self.total_weight)
    self.scales = self.typical.scales
    self.self_concordance = self.pair.kernel.self_concordance / self.scales.move
    self.row_rounding = self.scales.loss
    if self.family.has_theta or self.is_exact and self.dispersion is None:  # counts may be huge
        self.row_rounding += self.typical.mean_y
    if self.pair.n_edges:
        self.greatest_tol = EDGE_GAIN * self.typical.move_loss
    if self.dispersion is not None:
        self.dispersion.saturated = self.saturated_value()
    return 0


cdef double _value_at_intercept(GLM self, double intercept) noexcept nogil:
    """With no other coefficient, so that X is not read."""
    cdef double scratch[4][BLOCK]
    cdef double value = _theta_term(self)
    cdef Block block
    block.start = 0
    while block.start < self.design.n_rows:
        block.count = min(<Py_ssize_t>BLOCK, self.design.n_rows - block.start)
        block.padded = whole_groups(block.count)
        fill(block.count, intercept, scratch[0])
        value += self.rows_at(&block, scratch[0], scratch[1], NULL, scratch[2])
        block.start += BLOCK
    return value


# The passes.

cdef double _run_pass(GLM self, const double* params, double* gradient, Curvature kind,
                      double* matrix, double margin=0) except? -1 nogil:
    cdef Pass context = Pass(<void*>self, params, NULL, kind, margin)
    cdef Sweep sweep = plan_sweep(_visit_sums, &context, WORK_VECTORS, self.row_cost)
    sweep.vector, sweep.n_vector = self.sums, EXTRA_SUMS + self.size
    sweep.streams, sweep.coef = kind == NO_MATRIX, params
    if matrix != NULL:
        sweep.matrix, sweep.n_matrix = matrix, self.size * self.size
        sweep.cost += self.design.gram_cost
    _forget_passes(self)
    run_sweep(self.design, self.pool, &sweep)
    if params != self.last_params:
        copy(self.size, params, self.last_params)
    self.has_sums, self.last_value = kind != SHORTFALL, sweep.value
    self.has_gradient = kind == NO_MATRIX or kind == OBSERVED
    if gradient != NULL:
        copy(self.size, self.sums + EXTRA_SUMS, gradient)
    return sweep.value


cdef double _visit_sums(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _add_sums(<GLM>(<Pass*>context).objective, <Pass*>context, block, scratch, sums)


cdef inline double _add_sums(GLM self, Pass* at, Block* block, double* scratch,
                             Sums* sums) noexcept nogil:
    cdef double* eta = take(&scratch, BLOCK)
    cdef double* diagonal = take(&scratch, BLOCK)
    cdef double* by_column = sums.vector + EXTRA_SUMS
    cdef double value
    self.design.multiply(block, at.params, 1, eta)
    cdef Rows rows = self.rows_of(block, eta, take(&scratch, 2 * BLOCK))
    rows.residual = take(&scratch, BLOCK)
    if self.ancillary is not None:
        rows.theta_sums = <ThetaSums*>(sums.vector + 2)
    if at.kind == EXPECTED or at.kind == OBSERVED_DIAGONAL and self.needs_fisher_scoring:
        rows.expected = diagonal
    else:
        rows.curvature = NULL if at.kind == NO_MATRIX else diagonal
        rows.expected = scratch if self.family.reports_misfit else NULL
    if at.kind == SHORTFALL:
        value = self.pair.shortfall(rows, at.margin)
    else:
        value = self.evaluate_rows(rows)
        if self.pair.n_edges:
            sums.vector[1] += self.pair.count_on_edge(rows, self.scales.move, in_block(
                self.frequencies.values, block, 1, scratch + BLOCK))
        if self.family.reports_misfit:
            sums.vector[0] += families.pearson_sum(rows)
    if at.kind == OBSERVED_DIAGONAL:
        self.design.add_squares(block, diagonal, by_column)
        return value
    if at.kind == LOCAL_BOUND:
        self.pair.kernel.local_bound(rows)
    elif at.kind == TRIALS_BOUND:
        _write_trials_bound(rows)
    elif at.kind != EXPECTED:
        self.design.accumulate(block, rows.residual, 1, by_column)
    if at.kind != NO_MATRIX:
        self.design.gram(block, diagonal, sums.matrix, self.size)
    return value


cdef void _write_trials_bound(Rows rows) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(rows.count):
        rows.curvature[i] = rows.weight[i] * (rows.y[i] + rows.parameter) / 4


cdef double _visit_moves(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_moves(<GLM>(<Pass*>context).objective, (<Pass*>context).direction, block, scratch, sums)
    return 0


cdef inline void _add_moves(GLM self, const double* direction, Block* block, double* scratch,
                            Sums* sums) noexcept nogil:
    cdef Py_ssize_t i
    self.design.multiply(block, direction, 1, scratch)
    clear(block.padded - block.count, scratch + block.count)
    for i in range(block.count if self.pair.is_falling else 0):
        scratch[i] = -scratch[i]
    extreme_moves(block.padded, scratch, in_block(self.y.values, block, 0, scratch + BLOCK),
                  self.pair.least_y, self.pair.greatest_y, sums.vector)


cdef double _visit_overshoot(void* context, Block* block, double* scratch,
                             Sums* sums) noexcept nogil:
    sums.vector[0] = max(sums.vector[0], _overshoot(<GLM>(<Pass*>context).objective,
                                                    <Pass*>context, block, scratch))
    return 0


cdef inline double _overshoot(GLM self, Pass* at, Block* block, double* scratch) noexcept nogil:
    cdef double* moves = take(&scratch, BLOCK)
    self.design.multiply(block, at.direction, 1, moves)
    self.design.multiply(block, at.params, 1, scratch)
    return self.pair.overshoot(self.rows_of(block, scratch, scratch + BLOCK), moves,
                               self.scales.move)


cdef double _along(GLM self, Along* at, double* product) except? -1 nogil:
    """d'Hd, and Hd unless `product` is NULL."""
    cdef Sweep sweep = plan_sweep(_visit_along, at, WORK_VECTORS, self.row_cost)
    sweep.streams = True
    if product != NULL:
        sweep.vector, sweep.n_vector, sweep.coef = product, self.size, at.direction
    run_sweep(self.design, self.pool, &sweep)
    return sweep.value


cdef double _visit_along(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _add_along(<GLM>(<Along*>context).objective, <Along*>context, block, scratch, sums)


cdef inline double _add_along(GLM self, Along* at, Block* block, double* scratch,
                              Sums* sums) noexcept nogil:
    cdef double* move = take(&scratch, BLOCK)
    cdef double* curved = take(&scratch, BLOCK)
    if at.has_curvatures:
        copy(block.count, at.curvatures + block.start, curved)
        clear(block.padded - block.count, curved + block.count)
    else:
        self.design.multiply(block, at.params, 1, scratch)
        self.rows_at(block, scratch, move, curved, scratch + BLOCK)
        if at.curvatures != NULL:
            copy(block.count, curved, at.curvatures + block.start)
    self.design.multiply(block, at.direction, 1, move)
    scale_rows(block.padded, curved, 0, 1, move, curved, 0)
    if at.curvatures != NULL:
        self.design.accumulate(block, curved, 1, sums.vector)
    return dot(block.count, curved, move)
