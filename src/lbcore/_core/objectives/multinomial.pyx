"""Multinomial regression, coded against a reference class. No pass holds more than a block's
probabilities."""

from libc.math cimport INFINITY, NAN, log
from libc.string cimport memcpy

from lbcore._core.design.base cimport BLOCK, Block, Design, source_row
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels cimport families, softmax
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg.cholesky cimport Cholesky, mirror_lower
from lbcore._core.linalg.kronecker cimport Kronecker
from lbcore._core.linalg.preconditioner cimport Diagonal, Preconditioner
from lbcore._core.objectives.base cimport Moves, Point
from lbcore._core.objectives.class_pairs cimport (
    add_pairs, assemble_pairs, class_block, n_pair_sums, n_pair_vectors)
from lbcore._core.objectives.factor_analysis cimport RowCurvatures
from lbcore._core.objectives.penalty cimport Penalty
from lbcore._core.objectives.regression cimport RegressionBounds, RowScores, RowSubsampling
from lbcore._core.objectives.row_values cimport bind, in_block, own, weighted_sum
from lbcore._core.runtime.memory cimport Buffer, clear, copy, release, reserve, take
from lbcore._core.runtime.threads cimport ThreadPool


cdef struct Pass:
    void* objective
    const double* params
    const double* direction
    bint with_hessian


cdef class Multinomial(Regression):
    def __init__(self, Design design, ThreadPool pool, *, Py_ssize_t n_classes, labels=None,
                 counts=None, weights=None, frequencies=None, offset=None, l2=None):
        self.arguments = {"n_classes": n_classes, "labels": labels, "counts": counts,
                          "weights": weights, "frequencies": frequencies, "offset": offset,
                          "l2": l2}
        self.attach(design, pool, n_classes - 1, weights, None, l2)
        self.n_classes = n_classes
        self.labels.source = self.arena.borrow(labels)
        self.counts = self.arena.borrow(None if counts is None else counts.ravel())
        self.class_offsets = self.arena.borrow(None if offset is None else offset.ravel())
        self.class_totals = self.arena.doubles(n_classes)
        self.row_cost = 8 + n_classes * (4 + design.product_cost)
        self.penalty = _ClassPenalty(n_classes, design.n_columns)
        self.subsampling, self.hessian_free = _Subsampling(self), _HessianFree(self)
        self.hessian_free.is_preferred = True
        self.bounds, self.scores = _Bounds(self), RowScores(self)

    def __dealloc__(self):
        release(&self.labels.gathered)
        release(&self.pair_sums)

    cdef int bind_rows(self) except -1 nogil:
        cdef Py_ssize_t i
        Regression.bind_rows(self)
        clear(self.n_classes, self.class_totals)
        if self.counts != NULL:
            return _bind_counts(self)
        bind(&self.labels, self.design)
        for i in range(self.design.n_rows):
            self.class_totals[<Py_ssize_t>self.labels.values[i]] += (
                1 if self.weights.values == NULL else self.weights.values[i])
        return 0

    cdef double constant(self) noexcept nogil:
        return self.log_coefficients

    cdef int default_start(self, Point* point) except -1 nogil:
        cdef Py_ssize_t k
        clear(self.size, point.params)
        point.value = -self.total_weight * log(self.n_classes)
        if self.design.intercept:
            point.value = 0
            for k in range(self.n_classes):
                point.value += self.class_totals[k] * log(self.class_totals[k] / self.total_weight)
            for k in range(1, self.n_classes):
                point.params[(k - 1) * self.design.n_columns] = log(
                    _class_share(self, k) / _class_share(self, 0))
        if self.class_offsets != NULL:
            point.value = NAN
        return 0

    cdef Py_ssize_t n_work_vectors(self) noexcept nogil:
        return 2 * self.n_classes + 3

    cdef void residuals(self, Block* block, const double* params, double* out,
                        double* scratch) noexcept nogil:
        _derivatives(self, block, params, scratch)
        copy(self.n_predictors * BLOCK, scratch + (self.n_classes + 1) * BLOCK, out)

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        cdef Pass context = Pass(<void*>self, point.params, NULL, hessian != NULL)
        cdef Sweep sweep = _plan(self, &context, point.gradient)
        if hessian != NULL:
            sweep.n_work_vectors += n_pair_vectors(self.n_classes)
            sweep.n_matrix = n_pair_sums(self.design, self.n_classes)
            sweep.matrix = reserve(&self.pair_sums, sweep.n_matrix)
            sweep.cost += self.design.gram_cost * self.n_classes * self.n_predictors / 2
        run_sweep(self.design, self.pool, &sweep)
        point.value = sweep.value
        if hessian != NULL:
            assemble_pairs(self.design, self.n_classes, sweep.matrix, hessian)
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        cdef Pass context = Pass(<void*>self, NULL, direction, False)
        cdef Sweep sweep = _plan(self, &context, <double*>moves)
        sweep.n_vector = 2
        sweep.keep_largest = True
        return run_sweep(self.design, self.pool, &sweep)

    cdef int data_bound(self, double* matrix) except -1 nogil:
        cdef Py_ssize_t a, b, j, width = self.design.n_columns
        cdef Buffer gram = Buffer(NULL, 0, NULL)
        try:
            self.weighted_gram(0.5, reserve(&gram, width * width))
            mirror_lower(width, gram.data)
            clear(self.size * self.size, matrix)
            for a in range(self.n_predictors):
                for b in range(a + 1):
                    for j in range(width):
                        add_multiple(width, _class_factor(self.n_classes, a, b), gram.data
                                     + j * width, _block(self, matrix, a, b) + j * self.size)
        finally:
            release(&gram)
        return 0

    cdef Preconditioner new_bound(self, bint exact):
        return Kronecker(self.new_column_preconditioner(exact), self.n_predictors)

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        cdef Py_ssize_t k, width = self.design.n_columns
        self.factor_columns((<Kronecker>bound).columns, 0.5, 1, dropped)
        for k in range(1, self.n_predictors):
            memcpy(dropped + k * width, dropped, width)
        return 0


cdef class _ClassPenalty(Penalty):
    """It treats all classes alike: its class factor is the bound's, C = E - 11'/K."""

    cdef Py_ssize_t n_classes
    cdef double* mean

    def __init__(self, Py_ssize_t n_classes, Py_ssize_t width):
        Penalty.__init__(self, (n_classes - 1) * width)
        self.n_classes, self.width, self.mean = n_classes, width, self.arena.doubles(2 * width)

    cdef double apply(self, const double* params, double* gradient) noexcept nogil:
        cdef Py_ssize_t k, width = self.width
        cdef double* centered = self.mean + width
        if not self.has_ridge:
            return 0
        clear(width, self.mean)
        for k in range(self.n_classes - 1):
            add_multiple(width, 1.0 / self.n_classes, params + k * width, self.mean)
        cdef double total = self.of_predictor(self.mean, NULL)
        for k in range(self.n_classes - 1):
            copy(width, params + k * width, centered)
            add_multiple(width, -1, self.mean, centered)
            total += self.of_predictor(centered, gradient + k * width if gradient else gradient)
        return total

    cdef void add_curvature(self, double* matrix) noexcept nogil:
        cdef Py_ssize_t a, b
        for a in range(self.n_classes - 1):
            for b in range(a + 1):
                self.add_predictor(_class_factor(self.n_classes, a, b),
                                   class_block(matrix, self.size, self.width, a, b), self.size)


cdef class _Subsampling(RowSubsampling):
    cdef object draw(self):
        cdef Multinomial sample = RowSubsampling.draw(self)
        cdef Py_ssize_t k
        for k in range(sample.n_classes):
            sample.class_totals[k] *= sample.subsampling.inflation / self.inflation
        return sample


cdef class _HessianFree(RowCurvatures):
    cdef Py_ssize_t n_curvatures(self) noexcept nogil:
        return (<Multinomial>self.owner).n_classes

    cdef void curvatures(self, Block* block, const double* params, double* out,
                         double* scratch) noexcept nogil:
        _class_curvatures(<Multinomial>self.owner, block, params, out, scratch)

    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        return _hessian_product(<Multinomial>self.owner, params, vector, product)

    cdef Preconditioner new_approximation(self):
        return (<Multinomial>self.owner).new_bound(False)

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        return _at_overall_shares(<Multinomial>self.owner, <Kronecker>approximation,
                                  <Kronecker>bound)


cdef class _Bounds(RegressionBounds):
    cdef double scalar(self, const unsigned char* dropped) except -1 nogil:
        # The class factor's largest eigenvalue is 1, or 1/2 with two classes.
        if (<Multinomial>self.owner).n_classes == 2:
            return RegressionBounds.scalar(self, dropped)
        return 2 * _scalar_bound_of_two_classes(<Multinomial>self.owner, dropped)


cdef int _hessian_product(Multinomial self, const double* params, const double* vector,
                          double* product) except -1 nogil:
    cdef Pass context = Pass(<void*>self, params, vector, False)
    cdef Sweep sweep = _plan(self, &context, product)
    return run_sweep(self.design, self.pool, &sweep)


cdef int _at_overall_shares(Multinomial self, Kronecker hessian, Kronecker bound) except -1 nogil:
    """The Hessian where every row has the classes' overall shares."""
    cdef Py_ssize_t k
    for k in range(self.n_predictors):
        hessian.own[k] = 0.5 / _class_share(self, k + 1)
    hessian.shared = 0.5 / _class_share(self, 0)
    # Equal shares make the class factor C/K, which K times the ridge turns back into C.
    return _add_to_ridge(self, bound.columns, self.n_classes / 2.0 - 1, hessian.columns)


cdef inline double _class_factor(Py_ssize_t n_classes, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    return (a == b) - 1.0 / n_classes


cdef inline double _class_share(Multinomial self, Py_ssize_t k) noexcept nogil:
    """A class that a subsample lacks counts as half a row."""
    if self.class_totals[k] > 0:
        return self.class_totals[k] / self.total_weight
    return 0.5 / self.design.n_rows


cdef inline double* _block(Multinomial self, double* matrix, Py_ssize_t a,
                           Py_ssize_t b) noexcept nogil:
    return class_block(matrix, self.size, self.design.n_columns, a, b)


cdef double _scalar_bound_of_two_classes(Multinomial self,
                                         const unsigned char* dropped) except -1 with gil:
    cdef Multinomial pair = Multinomial(self.design, self.pool, n_classes=2,
                                        l2=self.arguments["l2"])
    pair.weights.values = self.weights.values
    pair.set_units()
    return pair.bounds.scalar(dropped)


cdef int _add_to_ridge(Multinomial self, Preconditioner source, double extra,
                       Preconditioner target) except -1 nogil:
    cdef Py_ssize_t j, width = self.design.n_columns
    if target.is_diagonal:
        for j in range(width):
            (<Diagonal>target).entries[j] = source.diagonal(j) + extra * self.penalty.ridge[j]
        return 0
    cdef double* matrix = (<Cholesky>target).matrix()
    copy(width * width, (<Cholesky>source).matrix(), matrix)
    self.penalty.add_predictor(extra, matrix, width)
    return self.factor(<Cholesky>target, (<Cholesky>source).dropped, False)


cdef int _bind_counts(Multinomial self) except -1 nogil:
    """Fold each row's total into its weight."""
    cdef Py_ssize_t i
    cdef double* weights = own(&self.weights, self.design, 1)
    cdef const double* counts
    cdef double total
    self.log_coefficients = 0
    for i in range(self.design.n_rows):
        counts = self.counts + source_row(self.design, i) * self.n_classes
        total = weighted_sum(self.n_classes, counts, NULL)
        add_multiple(self.n_classes, weights[i], counts, self.class_totals)
        self.log_coefficients += weights[i] * (
            families.log_factorial_sum(1, &total, NULL)
            - families.log_factorial_sum(self.n_classes, counts, NULL))
        weights[i] *= total
    self.total_weight = weighted_sum(self.design.n_rows, NULL, weights)
    return 0


cdef Sweep _plan(Multinomial self, Pass* context, double* vector) noexcept nogil:
    cdef Sweep sweep = plan_sweep(_visit, context, self.n_work_vectors(), self.row_cost)
    sweep.vector = vector
    sweep.n_vector = self.size
    return sweep


cdef double _visit(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef Pass* at = <Pass*>context
    if at.direction == NULL:
        return _add_derivatives(<Multinomial>at.objective, at, block, scratch, sums)
    if at.params == NULL:
        _add_moves(<Multinomial>at.objective, at.direction, block, scratch, <Moves*>sums.vector)
    else:
        _add_product(<Multinomial>at.objective, at, block, scratch, sums)
    return 0


cdef void _predictors(Multinomial self, Block* block, const double* params, const double* offsets,
                      double* eta) noexcept nogil:
    """A vector for every class, the reference included."""
    cdef Py_ssize_t i, k
    cdef const double* row
    clear(block.padded, eta)
    self.design.multiply(block, params, self.n_predictors, eta + BLOCK)
    for i in range(block.count if offsets != NULL else 0):
        row = offsets + source_row(self.design, block.start + i) * self.n_classes
        for k in range(self.n_classes):
            eta[k * BLOCK + i] += row[k]


cdef double _derivatives(Multinomial self, Block* block, const double* params,
                         double* scratch) noexcept nogil:
    """Leaves every class's probabilities at the front of `scratch`, and then their residuals."""
    cdef Py_ssize_t i, k
    cdef double* eta = take(&scratch, self.n_classes * BLOCK)
    cdef double* residual = take(&scratch, self.n_classes * BLOCK)
    cdef const double* weights = in_block(self.weights.values, block, 1, take(&scratch, BLOCK))
    cdef const double* labels = NULL
    cdef const double* counts
    cdef double total
    _predictors(self, block, params, self.class_offsets, eta)
    if self.counts == NULL:
        labels = in_block(self.labels.values, block, 0, scratch)
    for i in range(block.padded if self.counts != NULL else 0):
        counts = self.counts + self.n_classes * source_row(
            self.design, block.start + min(i, block.count - 1))
        total = weighted_sum(self.n_classes, counts, NULL)
        for k in range(self.n_classes):
            residual[k * BLOCK + i] = counts[k] / total
    return softmax.softmax_rows(block.padded, self.n_classes, eta, labels, weights, residual, BLOCK)


cdef double _add_derivatives(Multinomial self, Pass* at, Block* block, double* scratch,
                             Sums* sums) noexcept nogil:
    cdef double value = _derivatives(self, block, at.params, scratch)
    cdef const double* probability = take(&scratch, self.n_classes * BLOCK)
    self.design.accumulate(block, scratch + BLOCK, self.n_predictors, sums.vector)
    if at.with_hessian:
        add_pairs(self.design, block, self.n_classes, probability,
                  in_block(self.weights.values, block, 1, scratch), scratch + BLOCK, sums.matrix)
    return value


cdef void _add_product(Multinomial self, Pass* at, Block* block, double* scratch,
                       Sums* sums) noexcept nogil:
    cdef double* probability = take(&scratch, self.n_classes * BLOCK)
    cdef double* move = take(&scratch, self.n_classes * BLOCK)
    _predictors(self, block, at.params, self.class_offsets, probability)
    softmax.softmax_mean(block.padded, self.n_classes, probability, BLOCK)
    _predictors(self, block, at.direction, NULL, move)
    softmax.softmax_curve(block.padded, self.n_classes, probability,
                          in_block(self.weights.values, block, 1, scratch), move, BLOCK)
    self.design.accumulate(block, move + BLOCK, self.n_predictors, sums.vector)


cdef void _class_curvatures(Multinomial self, Block* block, const double* params, double* out,
                            double* scratch) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef const double* weights = in_block(self.weights.values, block, 1, scratch)
    _predictors(self, block, params, self.class_offsets, out)
    softmax.softmax_mean(block.padded, self.n_classes, out, BLOCK)
    for k in range(self.n_classes):
        for i in range(block.padded):
            out[k * BLOCK + i] *= weights[i] * (1 - out[k * BLOCK + i])


cdef void _add_moves(Multinomial self, const double* direction, Block* block, double* move,
                     Moves* moves) noexcept nogil:
    """A row's move is the spread over its classes; it is wrong if an observed class lags."""
    cdef Py_ssize_t i, k
    cdef double top, bottom, observed
    cdef const double* counts
    _predictors(self, block, direction, NULL, move)
    for i in range(block.count):
        top = bottom = 0
        for k in range(1, self.n_classes):
            top = max(top, move[k * BLOCK + i])
            bottom = min(bottom, move[k * BLOCK + i])
        if self.counts == NULL:
            observed = move[<Py_ssize_t>self.labels.values[block.start + i] * BLOCK + i]
        else:
            observed = INFINITY
            counts = self.counts + source_row(self.design, block.start + i) * self.n_classes
            for k in range(self.n_classes):
                if counts[k] > 0:
                    observed = min(observed, move[k * BLOCK + i])
        moves.largest = max(moves.largest, top - bottom)
        moves.wrong = max(moves.wrong, top - observed)
