"""Cumulative link models: P(y > k) = 1 - F(-a[k] - eta), where a[k] is minus the k-th threshold.

The parameters are the a[k] and then the slopes. The last a[k] has the place of the design's
intercept, whose column serves only the bound and the basis. A row involves two adjacent a[k], so
a pass sums their tridiagonal block and its border, and no more.
"""

import numpy as np

from lbcore._core.objectives import families, links
from lbcore._core.objectives.sampling import with_every_class

from libc.math cimport INFINITY, NAN, log
from libc.string cimport memmove

from lbcore._core.design.base cimport BLOCK, Block, Design
from lbcore._core.design.clusters cimport RowScoring, sort_by_cluster, sum_score_products
from lbcore._core.design.sweep cimport Sums, Sweep, block_scratch, load_block, plan_sweep, run_sweep
from lbcore._core.kernels.families cimport exp_mean
from lbcore._core.kernels.ordinal cimport (
    CURVATURE, GAP_CURVATURE, LOG_SHARE, LOWER_CURVATURE, LOWER_SLOPE, N_OUTPUTS, SLOPE,
    UPPER_CURVATURE, UPPER_SLOPE, ordinal_rows)
from lbcore._core.kernels.products cimport add_multiple, scale_rows
from lbcore._core.linalg.preconditioner cimport Diagonal, Preconditioner
from lbcore._core.objectives.base cimport Moves, Point
from lbcore._core.objectives.intercepts cimport SharedShift, TrailingPenalty
from lbcore._core.objectives.links cimport LinkKernels
from lbcore._core.objectives.pairs cimport Pair
from lbcore._core.objectives.parts cimport HessianFree, Scores
from lbcore._core.objectives.rare_rows cimport sample_with_rare_rows
from lbcore._core.objectives.regression cimport Regression, RowSubsampling
from lbcore._core.objectives.row_values cimport RowValues, bind, in_block
from lbcore._core.objectives.thresholds cimport Thresholds
from lbcore._core.objectives.typical cimport typical_offset
from lbcore._core.runtime.memory cimport (
    Arena, Buffer, clear, copy, fill, release, reserve, to_array)
from lbcore._core.runtime.threads cimport ThreadPool

# For each link: its kernels, a row's cycles, and a row's curvature in eta with many classes.
_LINKS = {"logit": (links.LOGIT, 12, 1.0 / 3), "probit": (links.PROBIT, 24, 1.0),
          "cloglog": (links.CLOGLOG, 20, 1.0)}
# What adding a row to its two thresholds' borders costs, in products with a vector.
cdef double BORDER_COST = 8

cdef enum:
    # A block's vectors: the kernel's outputs, and then these.
    ETA = N_OUTPUTS
    LABELS
    WEIGHTS
    SPARE
    WORK_VECTORS = SPARE + 2

# What a pass sums.
cdef enum Kind:
    GRADIENT
    HESSIAN  # and the gradient
    EXPECTED
    SCATTER
    PRODUCT  # of the Hessian and a direction, into the gradient's place
    DIAGONAL  # of the Hessian, likewise


cdef struct Pass:
    void* objective
    Kind kind


# A class's two ends are numbered k and k + 1, so end k + 1 is a[k], and the outermost are idle.
cdef struct MatrixSums:
    double* gram
    double* diagonal  # by end, without the gaps' part
    double* gaps  # by class
    double* border  # a row of the design for each end


cdef struct Rows:
    const double* labels
    const double* weights


cdef class Ordinal(Regression):
    """`labels` number the classes from 0. A fit needs rows of each; a mere evaluation does not.

    Only if `has_expected` does it offer the expected information, and make it a sandwich's bread.
    """

    cdef readonly Py_ssize_t lead
    cdef Py_ssize_t n_classes
    cdef LinkKernels link
    cdef RowValues labels
    cdef double* class_totals
    cdef double typical_curvature
    # What the pass under way evaluates: the slopes have a 0 in the intercept's place.
    cdef Thresholds thresholds
    cdef double* slopes
    # A direction, taken apart likewise, by end and by column.
    cdef double* end_moves
    cdef double* slope_moves
    # A pass's sums: by column and then by end, and as `MatrixSums`.
    cdef double* vector_sums
    cdef Buffer matrix_sums

    def __init__(self, Design design, ThreadPool pool, *, Py_ssize_t n_classes, str link, labels,
                 weights=None, frequencies=None, offset=None, l2=None, bint has_expected=False):
        cdef Py_ssize_t width = design.n_columns
        self.arguments = {"n_classes": n_classes, "link": link, "labels": labels,
                          "weights": weights, "frequencies": frequencies, "offset": offset,
                          "l2": l2, "has_expected": has_expected}
        self.n_classes, self.lead = n_classes, n_classes - 2
        self.attach(design, pool, 1, weights, offset, l2)
        self.link, self.row_cost, self.typical_curvature = _LINKS[link]
        self.row_cost += 2 * design.product_cost
        self.self_concordance = Pair(families.binomial(), self.link).kernel.self_concordance
        self.labels.source = self.arena.borrow(labels)
        self.thresholds = Thresholds(self.link, np.arange(n_classes - 1.0))
        self.class_totals = self.arena.doubles(n_classes)
        self.slopes, self.slope_moves = self.arena.doubles(width), self.arena.doubles(width)
        self.end_moves = self.arena.doubles(n_classes + 1)
        self.vector_sums = self.arena.doubles(width + n_classes + 1)
        self.units, self.penalty = SharedShift(self.lead, width), TrailingPenalty(self.lead, width)
        self.units.shift = design.shift
        self.subsampling, self.hessian_free = _Subsampling(self), _HessianFree(self)
        self.hessian_free.is_preferred = self.is_wide
        self.scores = _Scores(self)
        self.scores.has_expected = has_expected

    def __dealloc__(self):
        release(&self.labels.gathered)
        release(&self.matrix_sums)

    cdef int bind_rows(self) except -1 nogil:
        Regression.bind_rows(self)
        bind(&self.labels, self.design)
        self.hessian_cost += BORDER_COST * self.design.product_cost / (
            self.row_cost + self.design.load_cost)
        _count_classes(self)
        return 0

    cdef void set_units(self) noexcept nogil:
        cdef Py_ssize_t n_bytes = self.design.n_columns * sizeof(double)
        Regression.set_units(self)
        memmove(self.units.scale + self.lead, self.units.scale, n_bytes)
        memmove(self.penalty.ridge + self.lead, self.penalty.ridge, n_bytes)
        fill(self.lead + 1, -1, self.units.scale)
        clear(self.lead, self.penalty.ridge)
        (<TrailingPenalty>self.penalty).predictor.has_ridge = self.penalty.has_ridge
        if (<TrailingPenalty>self.penalty).predictor.basis is not self.design.basis:
            with gil:
                (<TrailingPenalty>self.penalty).predictor.basis = self.design.basis

    cdef int default_start(self, Point* point) except -1 nogil:
        """If a class has no rows, this is not in order, and so the problem is invalid."""
        cdef Py_ssize_t k
        cdef double below = 0, total = 0
        cdef double offset = typical_offset(self.design.n_rows, self.offset.values,
                                            self.weights.values, self.total_weight, False)
        for k in range(self.n_classes):
            total += self.class_totals[k]
        clear(self.size, point.params)
        point.value = 0 if self.offset.values == NULL else NAN
        for k in range(self.n_classes):
            point.value += self.class_totals[k] * log(self.class_totals[k] / total)
        for k in range(self.lead + 1):
            below += self.class_totals[k]
            point.params[k] = -self.link.of_mean(below / total) - offset
        return 0

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        if not _place(self, point.params):
            point.value = -INFINITY
            fill(self.size, NAN, point.gradient)
            if hessian != NULL:
                fill(self.size * self.size, NAN, hessian)
            return 0
        point.value = _run_pass(self, GRADIENT if hessian == NULL else HESSIAN, point.gradient,
                                hessian)
        return 0

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        cdef Sweep sweep = plan_sweep(_visit_moves, <void*>self, 1, self.design.product_cost + 4)
        _aim(self, direction)
        sweep.vector, sweep.n_vector = <double*>moves, 2
        sweep.keep_largest = sweep.streams = True
        return run_sweep(self.design, self.pool, &sweep)

    cdef int data_bound(self, double* matrix) except -1 nogil:
        """No matrix exceeds the curvature of a closing gap. This has a typical one for each gap
        and for the predictor, and is a sum over rows."""
        cdef MatrixSums sums = _split(self, reserve(&self.matrix_sums, _n_matrix_sums(self)))
        cdef Py_ssize_t j, width = self.design.n_columns
        clear(_n_matrix_sums(self), self.matrix_sums.data)
        self.weighted_gram(self.typical_curvature, sums.gram)
        copy(width, sums.gram, sums.border + (self.lead + 1) * width)
        sums.diagonal[self.lead + 1] = sums.gram[0]
        for j in range(1, self.n_classes - 1):
            sums.gaps[j] = self.class_totals[j] * self.lead
        _assemble(self, sums, matrix)
        return 0

    cdef Preconditioner new_bound(self, bint exact):
        if self.is_wide and not exact:
            return Diagonal(self.size)
        return Regression.new_bound(self, exact)

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        if not bound.is_diagonal:
            return Regression.factor_bound(self, bound, dropped)
        cdef Point start = Point((<Diagonal>bound).entries, NULL, 0)
        self.default_start(&start)
        return self.hessian_free.approximate(bound, None, start.params)

    def prepare_residuals(self, const double[::1] params):
        _place(self, &params[0])

    cdef Py_ssize_t n_work_vectors(self) noexcept nogil:
        return WORK_VECTORS

    cdef void residuals(self, Block* block, const double* params, double* out,
                        double* scratch) noexcept nogil:
        _evaluate(self, block, _load_rows(self, block, scratch), 1, scratch)
        copy(block.padded, scratch + SLOPE * BLOCK, out)

    def score_sums(self, params, const Py_ssize_t[::1] groups, Py_ssize_t n_groups):
        """Each group's sum of its rows' scores, at `params` in the objective's units."""
        cdef Arena work = Arena()
        cdef double* scratch = work.doubles(WORK_VECTORS * BLOCK
                                            + block_scratch(self.design, BLOCK))
        cdef Py_ssize_t start = 0
        cdef Block block
        sums = np.zeros((n_groups, self.size))
        cdef double[:, ::1] out = sums
        _place(self, work.borrow(params))
        with nogil:
            while start < self.design.n_rows:
                block = load_block(self.design, start, BLOCK, scratch + WORK_VECTORS * BLOCK)
                _add_scores(self, &block, &groups[start], &out[0, 0], scratch)
                start += BLOCK
        return sums


cdef class _Subsampling(RowSubsampling):
    cdef object draw(self):
        cdef Ordinal model = <Ordinal>self.owner
        cdef Py_ssize_t n_rows = model.design.n_rows
        positions, inflation = with_every_class(
            np.asarray(<double[:n_rows]><double*>model.labels.values),
            None if model.weights.values == NULL else np.asarray(
                <double[:n_rows]><double*>model.weights.values),
            to_array(model.class_totals, model.n_classes),
            *sample_with_rare_rows(model, model.labels.values, model.n_classes - 1, self.n_rows()))
        cdef Ordinal sample = model.weighted_subsample(positions, inflation)
        _count_classes(sample)
        return sample


cdef class _HessianFree(HessianFree):
    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        _place(<Ordinal>self.owner, params)
        _aim(<Ordinal>self.owner, vector)
        _run_pass(<Ordinal>self.owner, PRODUCT, product, NULL)
        return 0

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        cdef double* entries = (<Diagonal>approximation).entries
        _place(<Ordinal>self.owner, params)
        _run_pass(<Ordinal>self.owner, DIAGONAL, entries, NULL)
        add_multiple(approximation.size, 1, (<Ordinal>self.owner).penalty.ridge, entries)
        return 0


cdef class _Scores(Scores):
    cdef int expected_information(self, const double* params, double* matrix) except -1 nogil:
        _place(<Ordinal>self.owner, params)
        _run_pass(<Ordinal>self.owner, EXPECTED, NULL, matrix)
        return 0

    cdef int scatter(self, const double* params, const int* clusters,
                     double* matrix) except -1 nogil:
        _place(<Ordinal>self.owner, params)
        if clusters != NULL:
            return _scatter_clusters(<Ordinal>self.owner, clusters, matrix)
        _run_pass(<Ordinal>self.owner, SCATTER, NULL, matrix)
        return 0


cdef void _count_classes(Ordinal self) noexcept nogil:
    cdef const double* labels = self.labels.values
    cdef const double* weights = self.weights.values
    cdef double* totals = self.class_totals
    cdef Py_ssize_t i
    clear(self.n_classes, totals)
    for i in range(self.design.n_rows):
        totals[<Py_ssize_t>labels[i]] += 1 if weights == NULL else weights[i]


cdef bint _place(Ordinal self, const double* params) noexcept nogil:
    """Get ready to evaluate at `params`, and say whether their thresholds are in order."""
    copy(self.design.n_columns - 1, params + self.lead + 1, self.slopes + 1)
    return self.thresholds.place(params, -1)


cdef void _aim(Ordinal self, const double* direction) noexcept nogil:
    copy(self.lead + 1, direction, self.end_moves + 1)
    copy(self.design.n_columns - 1, direction + self.lead + 1, self.slope_moves + 1)


# The sums of a pass.

cdef inline Py_ssize_t _n_matrix_sums(Ordinal self) noexcept nogil:
    cdef Py_ssize_t width = self.design.n_columns
    return width * width + (self.n_classes + 1) * (width + 2)


cdef inline MatrixSums _split(Ordinal self, double* sums) noexcept nogil:
    cdef Py_ssize_t n_ends = self.n_classes + 1
    cdef double* by_end = sums + self.design.n_columns * self.design.n_columns
    return MatrixSums(sums, by_end, by_end + n_ends, by_end + 2 * n_ends)


cdef void _assemble(Ordinal self, MatrixSums sums, double* matrix) noexcept nogil:
    cdef Py_ssize_t j, k, size = self.size, lead = self.lead, width = self.design.n_columns
    clear(size * size, matrix)
    for k in range(lead + 1):
        matrix[k * (size + 1)] = sums.diagonal[k + 1] + sums.gaps[k] + sums.gaps[k + 1]
        if k < lead:
            matrix[k * (size + 1) + 1] = -sums.gaps[k + 1]
        copy(width - 1, sums.border + (k + 1) * width + 1, matrix + k * size + lead + 1)
    for j in range(1, width):
        copy(width - j, sums.gram + j * (width + 1), matrix + (lead + j) * (size + 1))


cdef double _run_pass(Ordinal self, Kind kind, double* vector,
                      double* matrix) except? -1 nogil:
    cdef Py_ssize_t width = self.design.n_columns
    cdef Pass context = Pass(<void*>self, kind)
    cdef Sweep sweep = plan_sweep(_visit, &context, WORK_VECTORS, self.row_cost)
    sweep.vector, sweep.n_vector = self.vector_sums, width + self.n_classes + 1
    sweep.streams = kind == GRADIENT or kind == PRODUCT
    sweep.coef = self.slopes if kind == GRADIENT else NULL
    if matrix != NULL:
        sweep.n_matrix = _n_matrix_sums(self)
        sweep.matrix = reserve(&self.matrix_sums, sweep.n_matrix)
        sweep.cost += self.design.gram_cost
    run_sweep(self.design, self.pool, &sweep)
    if vector != NULL:
        copy(self.lead + 1, self.vector_sums + width + 1, vector)
        copy(width - 1, self.vector_sums + 1, vector + self.lead + 1)
    if matrix != NULL:
        _assemble(self, _split(self, sweep.matrix), matrix)
    return sweep.value


cdef double _visit(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _add_block(<Ordinal>(<Pass*>context).objective, (<Pass*>context).kind, block, scratch,
                      sums)


cdef inline double _add_block(Ordinal self, Kind kind, Block* block, double* work,
                              Sums* sums) noexcept nogil:
    cdef Rows rows = _load_rows(self, block, work)
    if kind == EXPECTED:
        _add_expected(self, block, rows, work, sums.matrix)
        return 0
    cdef double value = _evaluate(self, block, rows, 1 if kind in (GRADIENT, SCATTER) else 2, work)
    if kind == SCATTER:
        _square_scores(self, block, work)
    elif kind == PRODUCT:
        _curve_moves(self, block, rows.labels, work)
    if kind == DIAGONAL:
        add_multiple(block.count, 1, work + GAP_CURVATURE * BLOCK, work + UPPER_CURVATURE * BLOCK)
        add_multiple(block.count, 1, work + GAP_CURVATURE * BLOCK, work + LOWER_CURVATURE * BLOCK)
        self.design.add_squares(block, work + CURVATURE * BLOCK, sums.vector)
    elif kind != SCATTER:
        self.design.accumulate(block, work + SLOPE * BLOCK, 1, sums.vector)
    _add_to_ends(block.count, rows.labels,
                 work + (UPPER_CURVATURE if kind == DIAGONAL else UPPER_SLOPE) * BLOCK,
                 sums.vector + self.design.n_columns)
    if kind == HESSIAN or kind == SCATTER:
        _add_curvatures(self, block, rows.labels, work, sums.matrix)
    return value


cdef inline Rows _load_rows(Ordinal self, Block* block, double* work) noexcept nogil:
    self.linear_predictor(block, self.slopes, work + ETA * BLOCK)
    clear(block.padded - block.count, work + ETA * BLOCK + block.count)
    return Rows(in_block(self.labels.values, block, 0, work + LABELS * BLOCK),
                in_block(self.weights.values, block, 1, work + WEIGHTS * BLOCK))


cdef inline double _evaluate(Ordinal self, Block* block, Rows rows, int order,
                             double* work) noexcept nogil:
    return ordinal_rows(&self.thresholds.classes, block.padded, work + ETA * BLOCK, rows.labels,
                        rows.weights, order, work, BLOCK)


cdef inline void _add_to_ends(Py_ssize_t count, const double* labels, const double* upper,
                              double* sums) noexcept nogil:
    """The lower ends' numbers are in the vector after `upper`."""
    cdef Py_ssize_t i, k
    for i in range(count):
        k = <Py_ssize_t>labels[i]
        sums[k] += upper[BLOCK + i]
        sums[k + 1] += upper[i]


cdef void _add_curvatures(Ordinal self, Block* block, const double* labels, double* work,
                          double* matrix) noexcept nogil:
    cdef MatrixSums sums = _split(self, matrix)
    cdef Py_ssize_t i, width = self.design.n_columns
    cdef Py_ssize_t classes[BLOCK]
    for i in range(block.count):
        classes[i] = <Py_ssize_t>labels[i]
        sums.gaps[classes[i]] += work[GAP_CURVATURE * BLOCK + i]
    _add_to_ends(block.count, labels, work + UPPER_CURVATURE * BLOCK, sums.diagonal)
    self.design.scatter(block, work + LOWER_CURVATURE * BLOCK, classes, sums.border, width)
    self.design.scatter(block, work + UPPER_CURVATURE * BLOCK, classes, sums.border + width, width)
    self.design.gram(block, work + CURVATURE * BLOCK, sums.gram, width)


cdef void _add_expected(Ordinal self, Block* block, Rows rows, double* work,
                        double* matrix) noexcept nogil:
    """The Hessian of each row in every class, weighted by its probability."""
    cdef double* labels = work + SPARE * BLOCK
    cdef double* shares = labels + BLOCK
    cdef Py_ssize_t k
    for k in range(self.n_classes):
        fill(block.padded, k, labels)
        fill(block.padded, 1, shares)
        _evaluate(self, block, Rows(labels, shares), 0, work)
        exp_mean(block.padded, work + LOG_SHARE * BLOCK, shares)
        scale_rows(block.padded, shares, 0, 1, rows.weights, shares, 0)
        _evaluate(self, block, Rows(labels, shares), 2, work)
        _add_curvatures(self, block, labels, work, matrix)


cdef void _square_scores(Ordinal self, Block* block, double* work) noexcept nogil:
    """A score's outer product has the form of a curvature. Each copy of a row counts alone."""
    cdef const double* copies = self.frequencies.values
    cdef double slope, upper, lower, share
    cdef Py_ssize_t i
    for i in range(block.padded):
        share = 1 if copies == NULL or i >= block.count else 1 / copies[block.start + i]
        slope = work[SLOPE * BLOCK + i]
        upper, lower = work[UPPER_SLOPE * BLOCK + i], work[LOWER_SLOPE * BLOCK + i]
        work[CURVATURE * BLOCK + i] = share * slope * slope
        work[UPPER_CURVATURE * BLOCK + i] = share * slope * upper
        work[LOWER_CURVATURE * BLOCK + i] = share * slope * lower
        work[GAP_CURVATURE * BLOCK + i] = -share * upper * lower


cdef void _curve_moves(Ordinal self, Block* block, const double* labels,
                       double* work) noexcept nogil:
    """Put the curvatures times the direction's moves in the place of the slopes."""
    cdef double* move = work + SPARE * BLOCK
    cdef const double* ends
    cdef double upper, lower, stretch
    cdef Py_ssize_t i
    self.design.multiply(block, self.slope_moves, 1, move)
    for i in range(block.count):
        ends = self.end_moves + <Py_ssize_t>labels[i]
        upper = work[UPPER_CURVATURE * BLOCK + i] * (move[i] + ends[1])
        lower = work[LOWER_CURVATURE * BLOCK + i] * (move[i] + ends[0])
        stretch = work[GAP_CURVATURE * BLOCK + i] * (ends[1] - ends[0])
        work[SLOPE * BLOCK + i] = upper + lower
        work[UPPER_SLOPE * BLOCK + i] = upper + stretch
        work[LOWER_SLOPE * BLOCK + i] = lower - stretch


cdef double _visit_moves(void* context, Block* block, double* move, Sums* sums) noexcept nogil:
    _add_moves(<Ordinal>context, block, move, <Moves*>sums.vector)
    return 0


cdef inline void _add_moves(Ordinal self, Block* block, double* move, Moves* moves) noexcept nogil:
    """A row must lose if it gains on its upper threshold, or falls towards its lower one."""
    cdef const double* labels = self.labels.values + block.start
    cdef double upper, lower, wrong = moves.wrong, right = moves.largest
    cdef Py_ssize_t i, k
    self.design.multiply(block, self.slope_moves, 1, move)
    for i in range(block.count):
        k = <Py_ssize_t>labels[i]
        upper = (move[i] + self.end_moves[k + 1]) * (k <= self.lead)
        lower = (move[i] + self.end_moves[k]) * (k > 0)
        wrong = max(wrong, max(upper, -lower))
        right = max(right, max(lower, -upper))
    moves[0] = Moves(max(wrong, right), wrong)


# The clusters' scores.

cdef int _scatter_clusters(Ordinal self, const int* clusters, double* matrix) except -1 nogil:
    cdef RowScoring scoring = RowScoring(_visit_scores, <void*>self, self.size, WORK_VECTORS)
    cdef Py_ssize_t first = self.design.first, n_rows = self.design.n_rows
    cdef const Py_ssize_t* rows = self.design.rows
    cdef Buffer order = Buffer(NULL, 0, NULL)
    try:
        self.design.select(0, sort_by_cluster(self.design, clusters, &order), n_rows)
        self.bind_rows()
        return sum_score_products(self.design, self.pool, &scoring, clusters, matrix)
    finally:
        self.design.select(first, rows, n_rows)
        release(&order)
        self.bind_rows()


cdef void _visit_scores(void* context, Block* block, const Py_ssize_t* groups, double* totals,
                        double* scratch) noexcept nogil:
    _add_scores(<Ordinal>context, block, groups, totals, scratch)


cdef void _add_scores(Ordinal self, Block* block, const Py_ssize_t* groups, double* totals,
                      double* work) noexcept nogil:
    cdef Rows rows = _load_rows(self, block, work)
    cdef double* last = work + SPARE * BLOCK
    cdef Py_ssize_t i, k, size = self.size
    _evaluate(self, block, rows, 1, work)
    # The design's column of ones would add to the last threshold.
    for i in range(block.count):
        last[i] = totals[groups[i] * size + self.lead]
    self.design.scatter(block, work + SLOPE * BLOCK, groups, totals + self.lead, size)
    for i in range(block.count):
        totals[groups[i] * size + self.lead] = last[i]
    for i in range(block.count):
        k = <Py_ssize_t>rows.labels[i]
        if k > 0:
            totals[groups[i] * size + k - 1] += work[LOWER_SLOPE * BLOCK + i]
        if k <= self.lead:
            totals[groups[i] * size + k] += work[UPPER_SLOPE * BLOCK + i]
