"""What all regressions share: a design, row weights, an offset, the penalty and the units."""

import numpy as np

from lbcore._core.objectives.sampling import even_sample
from lbcore._core.runtime import tolerances

from libc.math cimport INFINITY, sqrt

from lbcore._core.design.base cimport BLOCK
from lbcore._core.design.clusters cimport Residuals, sort_by_cluster, sum_outer_products
from lbcore._core.design.rebased cimport RebasedDesign
from lbcore._core.design.slices cimport slice_of
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg.preconditioner cimport Diagonal
from lbcore._core.objectives.row_values cimport bind, in_block, own, weighted_sum
from lbcore._core.runtime.memory cimport Buffer, clear, copy, fill, release, reserve

COLUMN_ROUNDING = tolerances.COLUMN_ROUNDING
# The rounding in a combination of columns, relative to its terms, with room to spare.
cdef double RESIDUAL_ROUNDING = 2e-15

cdef enum:
    ROWS_PER_PARAMETER = 40
    SAMPLE_RATIO = 12
    LEAST_SAMPLE = 2048
    LEAST_SAVING = 3
    LARGEST_HESSIAN = 2500
    CACHED_NUMBERS = 1 << 16


cdef inline bint _is_cached(Design design) noexcept nogil:
    return design.n_rows * design.n_columns <= CACHED_NUMBERS


cdef struct GramPass:
    void* objective
    double factor
    bint diagonal_only


cdef struct ResidualPass:
    void* objective
    const double* params
    const double* frequencies  # if each copy of a row is a cluster by itself


cdef class Regression(Objective):
    """A likelihood of `n_predictors` linear predictors, their coefficients laid end to end.

    A model's constructor takes a design, a pool and its arguments by name, keeps those in
    `arguments` and calls `attach`. Row arguments follow the table's rows, not the design's.
    With `frequencies` among them, each row stands for so many copies of itself.
    """

    @property
    def lead(self):
        """How many more intercepts come before the predictor's own, and share its column."""
        return 0

    cdef int attach(self, Design design, ThreadPool pool, Py_ssize_t n_predictors, weights, offset,
                    l2) except -1:
        cdef Py_ssize_t j, lead = self.lead
        Objective.__init__(self, lead + n_predictors * design.n_columns, pool)
        self.design, self.n_predictors, self.centers = design, n_predictors, design.intercept
        self.null_size = lead + n_predictors * design.intercept
        for j in range(self.size):
            self.column[j] = max(j - lead, 0) % design.n_columns
        self.units.width = self.penalty.width = design.n_columns
        if design.intercept:
            self.units.shift = design.shift
        self.weights.source = self.arena.borrow(weights)
        self.frequencies.source = self.arena.borrow(self.arguments.get("frequencies"))
        self.offset.source = self.arena.borrow(offset)
        self.l2 = self.arena.borrow(l2)
        self.is_wide = design.n_columns > LARGEST_HESSIAN and l2 is not None and l2.all()
        return 0

    def __dealloc__(self):
        release(&self.weights.gathered)
        release(&self.frequencies.gathered)
        release(&self.offset.gathered)

    cpdef int prepare(self) except -1:
        """Call once before solving."""
        with nogil:
            return self.restart()

    cdef int restart(self) except -1 nogil:
        """Take up the rows that the design now selects as a new problem."""
        self.leave_basis()
        self.design.standardize(self.centers)
        if _is_cached(self.design):
            self.design.hold()
        self.set_units()
        return self.bind_rows()

    cdef int bind_rows(self) except -1 nogil:
        """Line the row arguments up with the design's rows."""
        bind(&self.weights, self.design)
        bind(&self.offset, self.design)
        _bind_frequencies(self)
        self.total_weight = weighted_sum(self.design.n_rows, NULL, self.weights.values)
        self.unit_weight = self.total_weight / self.n_obs
        self.hessian_cost = INFINITY
        if self.size <= LARGEST_HESSIAN or not self.hessian_free.is_preferred:
            self.hessian_cost = (
                (self.design.gram_cost * self.n_predictors * (self.n_predictors + 1) / 2
                 + (2 + self.size / 60.0) * self.size * self.size / self.design.n_rows)
                / (self.row_cost + (0 if _is_cached(self.design) else self.design.load_cost)))
        return 0

    cdef void set_units(self) noexcept nogil:
        cdef Py_ssize_t j, k, width = self.design.n_columns
        cdef const double* scale = self.design.scale
        if self.units.basis is not self.design.basis:
            with gil:
                self.units.basis = self.penalty.basis = self.design.basis
        self.penalty.has_ridge = False
        clear(width, self.penalty.ridge)
        for j in range(self.design.intercept, width if self.l2 != NULL else 0):
            self.penalty.ridge[j] = self.l2[j - self.design.intercept] * scale[j] * scale[j]
            self.penalty.has_ridge |= self.penalty.ridge[j] > 0
        for k in range(self.n_predictors):
            copy(width, scale, self.units.scale + k * width)
            if k:
                copy(width, self.penalty.ridge, self.penalty.ridge + k * width)

    cdef int renew_columns(self) except -1 nogil:
        """Take note that the design's numbers have changed, on the same rows."""
        self.set_units()
        return 0

    cdef int set_basis(self, Basis basis) except -1:
        if self.design.basis is not None:
            self.design = (<RebasedDesign>self.design).base
        if basis is not None:
            self.design = RebasedDesign(self.design, basis)
        with nogil:
            return self.renew_columns()

    cdef int leave_basis(self) except -1 nogil:
        """Return to the columns, since a basis suits only the problem that it was found for."""
        if self.design.basis is not None:
            with gil:
                self.set_basis(None)
        return 0

    cdef object column_means(self):
        """Where no column can absorb a constant but the model does, the means to take off."""
        return np.zeros(self.design.n_columns)

    def per_parameter(self, by_column):
        """Spread a number for each of the table's columns over the parameters; intercepts get 0."""
        return np.tile(np.append(np.zeros(self.lead + self.design.intercept), by_column),
                       self.n_predictors)

    @property
    def identified(self):
        """The same model without redundant parameters."""
        return self

    @property
    def has_table(self):
        """Whether the rows are at hand, as `on_columns` needs."""
        return True

    @property
    def recursion_bytes(self):
        """The memory that an exact likelihood needs, once prepared, for its largest set."""
        return 0

    def on_columns(self, columns):
        """The same model, rows and units on a copy of these columns, with any intercept's."""
        l2, first = self.arguments["l2"], self.design.intercept
        return _like(self, slice_of(self.design, columns, self.pool),
                     None if l2 is None else l2[columns[first:] - first])

    cdef object table_rows(self, positions):
        if self.design.rows == NULL:
            return positions + self.design.first if self.design.first else positions
        return np.asarray(<Py_ssize_t[:self.design.n_rows]><Py_ssize_t*>self.design.rows)[positions]

    cdef Regression weighted_subsample(self, positions, inflation):
        """The model on these of the design's rows, each weighted to stand for several."""
        cdef const Py_ssize_t[::1] chosen = positions
        cdef const double[::1] factors = inflation
        cdef Py_ssize_t i
        cdef Regression sample = _like(self, self.design.view(self.table_rows(positions)),
                                       self.arguments["l2"])
        cdef double* weights = own(&sample.weights, sample.design, 1)
        cdef const double* bound_weights = self.weights.values
        for i in range(chosen.shape[0]):
            weights[i] = factors[i] * (1 if bound_weights == NULL else bound_weights[chosen[i]])
        sample.subsampling.inflation = max(1, self.subsampling.inflation * inflation.max())
        if sample.design.prepare_to_hold(self.design.n_rows):
            sample.design.hold()
        sample.total_weight = weighted_sum(chosen.shape[0], NULL, weights)
        sample.unit_weight = self.unit_weight * self.design.n_rows / chosen.shape[0]
        return sample

    cdef void linear_predictor(self, Block* block, const double* params,
                               double* eta) noexcept nogil:
        self.design.multiply(block, params, self.n_predictors, eta)
        if self.offset.values != NULL:
            add_multiple(block.count, 1, self.offset.values + block.start, eta)
            fill(block.padded - block.count, 0, eta + block.count)

    cdef int weighted_gram(self, double factor, double* matrix) except -1 nogil:
        """factor * X' diag(weights) X"""
        cdef GramPass context = GramPass(<void*>self, factor, False)
        cdef Sweep sweep = plan_sweep(_visit_gram, &context, 2, self.design.gram_cost)
        sweep.matrix = matrix
        sweep.n_matrix = self.design.n_columns * self.design.n_columns
        return run_sweep(self.design, self.pool, &sweep)

    cdef Preconditioner new_column_preconditioner(self, bint exact):
        if self.is_wide and not exact:
            return Diagonal(self.design.n_columns)
        return Cholesky(self.design.n_columns)

    cdef int factor_columns(self, Preconditioner preconditioner, double factor, double ridge_factor,
                            unsigned char* dropped) except -1 nogil:
        """Factor `weighted_gram` plus a multiple of one predictor's ridge, finding aliases."""
        cdef Py_ssize_t width = self.design.n_columns
        cdef GramPass context = GramPass(<void*>self, factor, True)
        cdef Sweep sweep = plan_sweep(_visit_gram, &context, 2, 2 * self.design.product_cost)
        cdef double* matrix
        if preconditioner.is_diagonal:
            sweep.vector = (<Diagonal>preconditioner).entries
            sweep.n_vector = width
            run_sweep(self.design, self.pool, &sweep)
            add_multiple(width, ridge_factor, self.penalty.ridge, sweep.vector)
            return 0
        matrix = (<Cholesky>preconditioner).matrix()
        self.weighted_gram(factor, matrix)
        self.penalty.add_predictor(ridge_factor, matrix, width)
        return self.factor(<Cholesky>preconditioner, dropped, True)

    cdef void residuals(self, Block* block, const double* params, double* out,
                        double* scratch) noexcept nogil:
        """The weighted slopes of each row's log-likelihood in its linear predictors."""

    def prepare_residuals(self, params):
        """Do what `residuals` needs first, if a row's depend on other rows."""

    cdef Py_ssize_t n_work_vectors(self) noexcept nogil:
        """The scratch that `residuals` needs."""
        return 0

    cdef int factor(self, Cholesky cholesky, unsigned char* dropped,
                    bint may_drop) except -1 nogil:
        cdef Py_ssize_t k, first, width = self.design.n_columns
        cdef Py_ssize_t lead = max(cholesky.size - self.n_predictors * width, 0)
        cdef double weight = self.total_weight
        for k in range((cholesky.size - lead) // max(width, 1) - 1, -1, -1):
            first = lead + k * width
            if self.design.intercept:
                weight = cholesky.matrix()[first * cholesky.size + first]
            self.set_blur(cholesky, first, weight, may_drop)
        return Objective.factor(self, cholesky, dropped, may_drop)

    cdef int set_blur(self, Cholesky cholesky, Py_ssize_t first, double weight,
                      bint may_drop) except -1 nogil:
        """For the predictor that starts at `first`, where ones have `weight` on the diagonal."""
        cdef Py_ssize_t j, r
        cdef double* blur = cholesky.blur + first
        # Centring would turn a column that is constant but for rounding into a real one.
        for j in range(self.design.n_columns):
            blur[j] = weight * (COLUMN_ROUNDING * self.design.shift[j]) ** 2
        if may_drop:
            self.bound_weight = weight
        for r in range(0 if self.design.basis is None else self.design.basis.count):
            j = self.design.basis.column[r]
            if self.penalty.ridge[j]:
                blur[j] = 0
            elif may_drop:
                blur[j] = self.design.basis.limit[r]
            else:
                blur[j] = RESIDUAL_ROUNDING ** 2 * self.design.basis.terms(
                    r, cholesky.matrix() + first * (cholesky.size + 1), cholesky.size + 1)
        return 0


cdef class RowSubsampling(Subsampling):
    """Spread-out rows, equally weighted."""

    def __init__(self, Regression owner):
        n_grams = owner.n_predictors * (owner.n_predictors + 1) // 2
        self.suits_float32 = owner.design.suits_float32(n_grams)

    cdef Py_ssize_t n_rows(self) noexcept nogil:
        return max(<Py_ssize_t>LEAST_SAMPLE, ROWS_PER_PARAMETER * (<Regression>self.owner).size,
                   (<Regression>self.owner).design.n_rows // SAMPLE_RATIO)

    cdef bint is_worthwhile(self) noexcept nogil:
        return ((<Regression>self.owner).size > 1
                and (<Regression>self.owner).design.n_rows >= LEAST_SAVING * self.n_rows())

    cdef object draw(self):
        positions, inflation = even_sample((<Regression>self.owner).design.n_rows, self.n_rows())
        return (<Regression>self.owner).weighted_subsample(positions, inflation)

    cdef void set_float32(self, bint is_float32) noexcept nogil:
        (<Regression>self.owner).design.is_float32 = is_float32


cdef class RegressionBounds(Bounds):
    cdef double scalar(self, const unsigned char* dropped) except -1 nogil:
        cdef Buffer matrix = Buffer(NULL, 0, NULL)
        cdef Py_ssize_t size = (<Regression>self.owner).size
        try:
            (<Regression>self.owner).data_bound(reserve(&matrix, size * size))
            (<Regression>self.owner).penalty.add_curvature(matrix.data)
            return (<Regression>self.owner).units.largest_eigenvalue(matrix.data, dropped)
        finally:
            release(&matrix)


cdef class RowScores(Scores):
    """For independent rows, from the owner's `residuals`."""

    cdef int scatter(self, const double* params, const int* clusters,
                     double* matrix) except -1 nogil:
        return _scatter(<Regression>self.owner, params, clusters, matrix)


cdef int _bind_frequencies(Regression self) except -1 nogil:
    cdef Py_ssize_t i
    cdef double* weights
    bind(&self.frequencies, self.design)
    self.n_obs = <Py_ssize_t>weighted_sum(self.design.n_rows, NULL, self.frequencies.values)
    if self.frequencies.values != NULL:
        weights = own(&self.weights, self.design, 1)
        for i in range(self.design.n_rows):
            weights[i] *= self.frequencies.values[i]
    return 0


cdef Regression _like(Regression self, Design design, l2):
    """The same model on another design, in that design's units."""
    cdef Regression other = type(self)(design, self.pool, **self.arguments | {"l2": l2})
    with nogil:
        if self.ancillary is not None:
            other.ancillary.move_to(self.ancillary.value)
        other.set_units()
        other.bind_rows()
    return other


cdef int _scatter(Regression self, const double* params, const int* clusters,
                  double* matrix) except -1 nogil:
    cdef ResidualPass context = ResidualPass(<void*>self, params, NULL)
    cdef Residuals scores = Residuals(_block_residuals, &context, self.n_predictors,
                                      self.n_work_vectors())
    cdef Py_ssize_t first = self.design.first, n_rows = self.design.n_rows
    cdef const Py_ssize_t* rows = self.design.rows
    cdef Buffer order = Buffer(NULL, 0, NULL)
    if clusters == NULL:
        context.frequencies = self.frequencies.values
        return sum_outer_products(self.design, self.pool, &scores, NULL, matrix)
    try:
        self.design.select(0, sort_by_cluster(self.design, clusters, &order), n_rows)
        self.bind_rows()
        return sum_outer_products(self.design, self.pool, &scores, clusters, matrix)
    finally:
        self.design.select(first, rows, n_rows)
        release(&order)
        self.bind_rows()


cdef double _visit_gram(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_gram(<Regression>(<GramPass*>context).objective, <GramPass*>context, block, scratch, sums)
    return 0


cdef void _add_gram(Regression self, GramPass* wanted, Block* block, double* scratch,
                    Sums* sums) noexcept nogil:
    cdef const double* weights = in_block(self.weights.values, block, 1, scratch + BLOCK)
    clear(block.padded, scratch)
    add_multiple(block.padded, wanted.factor, weights, scratch)
    if wanted.diagonal_only:
        self.design.add_squares(block, scratch, sums.vector)
    else:
        self.design.gram(block, scratch, sums.matrix, self.design.n_columns)


cdef void _block_residuals(void* context, Block* block, double* out,
                           double* scratch) noexcept nogil:
    cdef ResidualPass* at = <ResidualPass*>context
    cdef Py_ssize_t i, k
    (<Regression>at.objective).residuals(block, at.params, out, scratch)
    for k in range((<Regression>at.objective).n_predictors if at.frequencies != NULL else 0):
        for i in range(block.count):
            out[k * BLOCK + i] /= sqrt(at.frequencies[block.start + i])
