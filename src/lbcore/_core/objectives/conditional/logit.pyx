"""Conditional logistic regression, on matched sets with any number of cases."""

import numpy as np

from lbcore._core.objectives.sampling import even_sample

from lbcore._core.design.base cimport Block, Design, source_row
from lbcore._core.design.clusters cimport Residuals, sort_by_cluster, sum_outer_products
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.linalg.preconditioner cimport Diagonal, Preconditioner
from lbcore._core.objectives.base cimport Moves, Objective, Point
from lbcore._core.objectives.conditional.chain cimport chain_room
from lbcore._core.objectives.conditional.passes cimport (
    Request, evaluation_cost, information_cost, sum_sets)
from lbcore._core.objectives.conditional.sets cimport MatchedSets
from lbcore._core.objectives.parts cimport HessianFree, Scores, Solution, Statistics
from lbcore._core.objectives.regression cimport (
    COLUMN_ROUNDING, Regression, RegressionBounds, RowSubsampling)
from lbcore._core.objectives.survival.passes cimport sum_columns
from lbcore._core.runtime.memory cimport Buffer, clear, release, reserve, to_array
from lbcore._core.runtime.threads cimport ThreadPool

cdef double ROW_CYCLES = 12
# With so little curvature for each row, a column is worth comparing with its own size.
cdef double SUSPECT_SHARE = 1e-20

cdef enum:
    SAMPLE_SETS_PER_COLUMN = 20


cdef class ConditionalLogit(Regression):
    """`strata` holds int32 codes, and `y` is 0 for a control. A set's rows have one weight.

    Sets that lack a case or a control add nothing. If all do, every column comes out as aliased.
    """

    cdef MatchedSets sets
    cdef Py_ssize_t n_table_rows
    # Each row's slope, by the table's rows, and room for the gradient that comes with them.
    cdef Buffer slopes
    cdef double* work
    cdef Diagonal squares

    def __init__(self, Design design, ThreadPool pool, *, y, strata, weights=None,
                 frequencies=None, offset=None, l2=None):
        cdef const int[::1] codes = strata
        self.arguments = {"y": y, "strata": strata, "weights": weights, "frequencies": frequencies,
                          "offset": offset, "l2": l2}
        self.attach(design, pool, 1, weights, offset, l2)
        self.centers = self.sorts_rows = True
        self.subsampling, self.hessian_free = _Subsampling(self), _HessianFree(self)
        self.hessian_free.is_preferred = self.is_wide
        self.bounds, self.scores = RegressionBounds(self), _Scores(self)
        self.statistics = _Counts(self)
        self.row_cost = 2 * design.product_cost + ROW_CYCLES
        self.sets, self.n_table_rows = MatchedSets(), codes.shape[0]
        self.sets.strata, self.sets.y = &codes[0], self.arena.borrow(y)
        self.sets.frequencies = self.frequencies.source
        self.work, self.squares = self.arena.doubles(self.size), Diagonal(self.size)

    def __dealloc__(self):
        release(&self.slopes)

    cdef int bind_rows(self) except -1 nogil:
        if self.sets.arrange(self.design):
            self.design.hold()
        Regression.bind_rows(self)
        self.sets.weigh(self.design, self.weights.values)
        if not self.is_wide:
            self.hessian_cost = (
                information_cost(self, self.sets)
                + (2 + self.size / 60.0) * self.size * self.size / self.design.n_rows
            ) / evaluation_cost(self, self.sets)
        return 0

    @property
    def recursion_bytes(self):
        n_columns = 1 if self.is_wide else self.size
        return sizeof(double) * min(self.pool.size, self.sets.n_several) * chain_room(
            self.sets.most_members, self.sets.most_swaps, n_columns)

    cdef int renew_columns(self) except -1 nogil:
        self.sets.needs_rows = self.sets.n_several > 0
        return Regression.renew_columns(self)

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        cdef Request request = Request(point.params, NULL, point.gradient, hessian, NULL, 0)
        sum_sets(self, self.sets, &request)
        point.value = request.value
        return 0

    cdef int default_start(self, Point* point) except -1 nogil:
        clear(self.size, point.params)
        point.value = self.sets.null_value
        return 0 if self.offset.values == NULL else self.log_likelihood(point, NULL)

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        cdef Request request = Request(NULL, direction, <double*>moves, NULL, NULL, 0)
        return sum_sets(self, self.sets, &request)

    cdef int data_bound(self, double* matrix) except -1 nogil:
        cdef Request request = Request(NULL, NULL, NULL, matrix, NULL, 0)
        return sum_sets(self, self.sets, &request)

    cdef int set_blur(self, Cholesky cholesky, Py_ssize_t first, double weight,
                      bint may_drop) except -1 nogil:
        """A column that is constant within sets but for rounding is aliased, even if centred."""
        cdef Py_ssize_t j
        cdef double least = weight
        Regression.set_blur(self, cholesky, first, weight, may_drop)
        for j in range(self.size):
            least = min(least, cholesky.matrix()[j * (self.size + 1)])
        if least < SUSPECT_SHARE * weight:
            self.factor_columns(self.squares, COLUMN_ROUNDING ** 2, 0, NULL)
            add_multiple(self.size, 1, self.squares.entries, cholesky.blur)
        return 0

    cdef object column_means(self):
        sum_columns(self.design, self.pool, self.weights.values, False, self.work)
        return to_array(self.work, self.size) / self.total_weight

    cdef Preconditioner new_bound(self, bint exact):
        return self.new_column_preconditioner(exact)

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        if bound.is_diagonal:
            return self.factor_columns(bound, 0.5, 1, dropped)
        return Objective.factor_bound(self, bound, dropped)

    def prepare_residuals(self, const double[::1] params):
        with nogil:
            _find_slopes(self, &params[0])

    def row_slopes(self, params):
        """At the caller's `params`, by the table's rows; meaningless for those not in use."""
        cdef double[::1] own = np.append(params, 0.0)
        self.units.from_caller(&own[0])
        self.prepare_residuals(own)
        return to_array(self.slopes.data, self.n_table_rows)

    cdef void residuals(self, Block* block, const double* params, double* out,
                        double* scratch) noexcept nogil:
        cdef Py_ssize_t i
        clear(block.padded, out)
        for i in range(block.count):
            out[i] = self.slopes.data[source_row(self.design, block.start + i)]


cdef class _Subsampling(RowSubsampling):
    """Whole sets."""

    def __init__(self, owner):
        self.suits_float32 = False

    cdef bint is_worthwhile(self) noexcept nogil:
        return RowSubsampling.is_worthwhile(self) and _keeps_enough(<ConditionalLogit>self.owner,
                                                                    self.n_rows())

    cdef object draw(self):
        cdef ConditionalLogit whole = <ConditionalLogit>self.owner
        cdef Py_ssize_t count = whole.sets.count
        starts = np.asarray(<Py_ssize_t[:count + 1]>whole.sets.starts)
        chosen, inflation = even_sample(count, count * self.n_rows() // whole.design.n_rows, run=4)
        # In the order of their codes, the sample's rows stay in line with their weights.
        chosen = chosen[whole.arguments["strata"][whole.table_rows(starts[chosen])].argsort()]
        sizes = starts[chosen + 1] - starts[chosen]
        ends = sizes.cumsum()
        positions = np.arange(ends[len(ends) - 1]) + (starts[chosen + 1] - ends).repeat(sizes)
        cdef ConditionalLogit sample = whole.weighted_subsample(positions, inflation.repeat(sizes))
        sample.sets.weigh(sample.design, sample.weights.values)
        return sample


cdef class _HessianFree(HessianFree):
    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        cdef Request request = Request(params, vector, product, NULL, NULL, 0)
        return sum_sets(<Regression>self.owner, (<ConditionalLogit>self.owner).sets, &request)

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        cdef double share = (<double>(<ConditionalLogit>self.owner).sets.n_cases
                             / (<Regression>self.owner).n_obs)
        return (<Regression>self.owner).factor_columns(approximation, share * (1 - share), 1, NULL)


cdef class _Scores(Scores):
    """A set is the least that is independent of the rest, so it is the least cluster."""

    cdef int scatter(self, const double* params, const int* clusters,
                     double* matrix) except -1 nogil:
        return _scatter(<ConditionalLogit>self.owner, params, clusters, matrix)


cdef class _Counts(Statistics):
    """The cases, the sets that inform the fit, and those that do not."""

    def __init__(self, owner):
        self.count = 3

    cdef int write(self, Solution at, double* out) except -1 nogil:
        out[0] = (<ConditionalLogit>self.owner).sets.n_cases
        out[2] = (<ConditionalLogit>self.owner).sets.n_idle
        out[1] = (<ConditionalLogit>self.owner).sets.count - out[2]
        return 0


cdef bint _keeps_enough(ConditionalLogit self, double n_sampled) noexcept nogil:
    return (n_sampled / self.design.n_rows * (self.sets.count - self.sets.n_idle)
            >= SAMPLE_SETS_PER_COLUMN * self.size)


cdef int _find_slopes(ConditionalLogit self, const double* params) except -1 nogil:
    cdef Request request = Request(params, NULL, self.work, NULL,
                                   reserve(&self.slopes, self.n_table_rows), 0)
    return sum_sets(self, self.sets, &request)


cdef int _scatter(ConditionalLogit self, const double* params, const int* clusters,
                  double* matrix) except -1 nogil:
    cdef Residuals scores = Residuals(_block_residuals, <void*>self, 1, 0)
    cdef Py_ssize_t first = self.design.first, n_rows = self.design.n_rows
    cdef const Py_ssize_t* rows = self.design.rows
    cdef Buffer order = Buffer(NULL, 0, NULL)
    _find_slopes(self, params)
    if clusters == NULL:
        return sum_outer_products(self.design, self.pool, &scores, self.sets.strata, matrix)
    try:
        self.design.select(0, sort_by_cluster(self.design, clusters, &order), n_rows)
        return sum_outer_products(self.design, self.pool, &scores, clusters, matrix)
    finally:
        self.design.select(first, rows, n_rows)
        release(&order)


cdef void _block_residuals(void* context, Block* block, double* out,
                           double* scratch) noexcept nogil:
    (<Regression>context).residuals(block, NULL, out, scratch)
