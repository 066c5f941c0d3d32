"""A fitted GLM's objective as a polynomial in the step from the fit, with a bound on its error.

The coefficients are weighted moments of the columns. Once they are summed, an evaluation reads no
rows. docs/methods.md derives the bound.
"""

import numpy as np

from lbcore._core.batch.monomials import hessian_table, n_monomials

from libc.math cimport INFINITY, fabs, pow, sqrt

from lbcore._core.batch.interpolation cimport INTERPOLATION_VECTORS
from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport (
    ROW_GROUP, add_multiple, cross_product, dot, panel_product, scale_rows)
from lbcore._core.kernels.series cimport TERMS
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.objectives.leverage cimport COLUMNS_AT_ONCE, whitened_lengths, write_whitener
from lbcore._core.runtime.memory cimport clear, copy, take, to_array, whole_groups
from lbcore._core.solvers.base cimport CONVERGED

cdef double REACH = 0.5  # the longest move for which the bound holds

cdef enum:
    WIDEST = 128
    # In the table of rows: a few candidates do not pay for many, and none for more than the most.
    NUMBERS_PER_CANDIDATE = 1 << 20
    MOST_NUMBERS = 1 << 26
    # A degree's moments are summed if a row's products are so few for each candidate, or so few in
    # all; and if their table is small, and smaller than the rows that it stands for.
    PRODUCTS_PER_CANDIDATE = 50
    FREE_PRODUCTS = 1 << 25
    LARGEST_TABLE = 1 << 21
    ENTRIES_PER_ROW = 16
    ROWS_PER_OUTLIER = 128
    MOST_OUTLIERS = 64
    STRETCH = 64  # rows whose monomials are held at once
    STRIDE = STRETCH + ROW_GROUP
    N_NORMS = 2 * (HIGHEST_DEGREE + 1)


def moments_at(Solver base, Py_ssize_t n_candidates, bint are_needed):
    """The moments at the solver's result, if they would serve. The solver's pool must be open.

    Unless the higher ones `are_needed`, they are summed only where that costs next to nothing.
    """
    if not isinstance(base.objective, GLM) or base.status != CONVERGED:
        return None
    cdef GLM model = base.objective
    cdef Py_ssize_t room = min(n_candidates * NUMBERS_PER_CANDIDATE, <Py_ssize_t>MOST_NUMBERS)
    if (model.design.basis is not None or model.size >= WIDEST
            or model.design.n_rows * (model.size + TERMS) > room):
        return None
    cdef Moments moments = Moments(base, _top_degree(model, n_candidates * are_needed))
    return moments if moments.factor.finite and not moments.factor.n_weak else None


cdef int _top_degree(GLM model, Py_ssize_t n_candidates) except -1:
    width, n_rows = model.size, model.design.n_rows
    most_products = max(PRODUCTS_PER_CANDIDATE * n_candidates, FREE_PRODUCTS // n_rows)
    most_entries = min(<Py_ssize_t>LARGEST_TABLE, ENTRIES_PER_ROW * n_rows)
    for degree in range(0 if model.is_quadratic or not width else HIGHEST_DEGREE, 0, -1):
        if (n_monomials(width, degree + 2) <= most_products
                and n_monomials(width, degree) * n_monomials(width, 2) <= most_entries):
            return degree
    return 0


cdef class Moments:
    """For all a screen's threads to read. Steps, points and Hessians are as in `ListedRows`."""

    def __init__(self, Solver base, int top_degree):
        cdef int degree
        self.arena, self.base, self.rows = Arena(), base, BaseRows(base)
        self.width, self.n_pairs = base.size, n_monomials(base.size, 2)
        self.top_degree = top_degree
        for degree in range(HIGHEST_DEGREE + 1):
            self.n_monomials[degree] = n_monomials(self.width, degree) * (degree <= top_degree)
        _evaluate_origin(self)
        _set_outliers_apart(self, _measure_rows(self))
        if not self.rows.model.is_quadratic:
            _sum_moments(self)

    cdef Py_ssize_t scratch_size(self) noexcept nogil:
        return whole_groups(self.n_pairs) + 2 * self.n_monomials[self.top_degree] + self.width

    cdef void evaluate(self, const double* step, int degree, Point* point, double* hessian,
                       double* scratch) noexcept nogil:
        """Write the objective and its derivatives, without the outliers and the candidate."""
        cdef Py_ssize_t size = self.width + 1, room = whole_groups(self.n_pairs)
        cdef int k
        cdef double* entries = scratch
        cdef double* monomials = entries + room
        cdef double* lower = monomials + self.n_monomials[self.top_degree]
        cdef double* product = lower + self.n_monomials[self.top_degree]
        copy(size, self.constant.gradient, point.gradient)
        point.value = self.constant.value + dot(self.width, point.gradient, step)
        clear(size * size, hessian)
        monomials[0] = 1
        for k in range(degree + 1):
            if k:
                monomials, lower = lower, monomials
                _raise_degree(self.width, k, step, lower, monomials)
            panel_product(room, self.tables[k], room, self.n_monomials[k], monomials, 0, 1, entries,
                          0)
            _add_triangle(self.width, entries, step, hessian, product)
            # Euler's theorem gives the gradient and the value of a homogeneous term.
            add_multiple(self.width, -1.0 / (k + 1), product, point.gradient)
            point.value -= dot(self.width, product, step) / ((k + 1) * (k + 2))

    cdef ListedRows list_outliers(self, double sign):
        cdef ListedRows listed = ListedRows(self.rows)
        if self.outliers.shape[0]:
            listed.take_whole(&self.outliers[0], self.outliers.shape[0], sign)
        return listed

    cdef Extent extent(self, const double* step) noexcept nogil:
        cdef Py_ssize_t j, width = self.width
        cdef const double* column
        cdef double along = 0, across = 0, part
        for j in range(width):
            column = self.factor.factor_buffer.data + j * self.factor.stride
            part = dot(width - j, column + j, step + j)
            if j:
                across += part * part
            else:
                along = fabs(part)
        return Extent(along, sqrt(across))

    cdef double error(self, Extent step, int degree) noexcept nogil:
        """A bound on how far the gradient's error would shift the base fit, in standard errors."""
        cdef int _
        if self.rows.model.is_quadratic:
            return 0
        if not _pairing(step, self.reach) <= REACH:
            return INFINITY
        cdef double size = _pairing(step, self.norms[degree]), bound = size / (degree + 2)
        for _ in range(degree + 1):
            bound *= size
        return bound

    cdef double longest_move(self, const double* step) noexcept nogil:
        """A bound on what the step's base parameters add to any row's linear predictor."""
        return _pairing(self.extent(step), self.greatest)

    cdef double least_pivot_share(self, Cholesky hessian) noexcept nogil:
        """How much of the base fit's pivots another Hessian keeps."""
        cdef Py_ssize_t j
        cdef double least = 1
        for j in range(self.width):
            if not self.factor.dropped[j]:
                least = min(least, (self.factor.reciprocals[j] / hessian.reciprocals[j]) ** 2)
        return least


cdef inline double _pairing(Extent step, Extent row) noexcept nogil:
    return step.along * row.along + step.across * row.across


cdef inline Py_ssize_t _n_ending_in(Py_ssize_t j, int degree) noexcept nogil:
    """The monomials whose last column is j. They are its products with so many of a degree less."""
    return 1 if degree == 1 else j + 1 if degree == 2 else (j + 1) * (j + 2) // 2


cdef void _raise_degree(Py_ssize_t width, int degree, const double* step, const double* lower,
                        double* monomials) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(width):
        for i in range(_n_ending_in(j, degree)):
            monomials[i] = lower[i] * step[j]
        monomials += _n_ending_in(j, degree)


cdef void _add_triangle(Py_ssize_t width, const double* entries, const double* step,
                        double* hessian, double* product) noexcept nogil:
    """Add a packed matrix to the Hessian, and write its product with the step."""
    cdef Py_ssize_t i, j
    cdef double across
    clear(width, product)
    for j in range(width):
        hessian[j] += entries[j]
        across = entries[j] * step[j]
        for i in range(j + 1, width):
            hessian[i] += entries[i]
            across += entries[i] * step[i]
            product[i] += entries[i] * step[j]
        product[j] += across
        hessian += width + 1
        entries += width - j - 1


# Building.

cdef int _evaluate_origin(Moments self) except -1:
    cdef Py_ssize_t j, width = self.width, size = width + 1
    self.origin = Point(self.arena.doubles(size), self.arena.doubles(size), 0)
    self.hessian, self.factor = self.arena.doubles(size * size), Cholesky(width)
    copy(width, self.base.current.params, self.origin.params)
    with nogil:
        self.rows.model.evaluate(&self.origin, self.factor.matrix())
        self.rows.model.factor(self.factor, self.base.dropped, False)
    for j in range(width):
        copy(width, self.factor.matrix() + j * width, self.hessian + j * size)
    return 0


cdef object _measure_rows(Moments self):
    """Return the rows' extents."""
    extents = np.empty((self.rows.model.design.n_rows, 2))
    self.extents = <Extent*>self.arena.borrow(extents.ravel())
    self.whitener = self.arena.doubles(self.width * self.width)
    write_whitener(self.factor, self.whitener)
    cdef Sweep sweep = plan_sweep(_visit_extents, <void*>self, 1 + COLUMNS_AT_ONCE,
                                  self.rows.model.design.gram_cost + 10)
    with nogil:
        run_sweep(self.rows.model.design, self.rows.model.pool, &sweep)
    return extents


cdef double _visit_extents(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _write_extents(<Moments>context, block, scratch)
    return 0


cdef void _write_extents(Moments self, Block* block, double* scratch) noexcept nogil:
    cdef Py_ssize_t i
    cdef double* squares = take(&scratch, BLOCK)
    whitened_lengths(self.rows.model.design, block, self.whitener, scratch, squares)
    self.rows.model.design.multiply(block, self.whitener, 1, scratch)
    for i in range(block.count):
        self.extents[block.start + i] = Extent(
            fabs(scratch[i]), sqrt(max(squares[i] - scratch[i] * scratch[i], 0.0)))


cdef int _set_outliers_apart(Moments self, extents) except -1:
    """Their extents become 0, which marks them. The terms up to the second order lose them too."""
    cdef Py_ssize_t j, width = self.width, size = width + 1
    along, across = extents.T
    count = min(len(extents) // ROWS_PER_OUTLIER, MOST_OUTLIERS) if self.top_degree else 0
    lengths = along + across
    limit = np.partition(lengths, -1 - count)[-1 - count]
    self.outliers = outliers = np.flatnonzero(lengths > limit)
    self.greatest = Extent(along.max(), across.max())
    extents[outliers] = 0
    self.reach = Extent(along.max(), across.max())

    cdef double* hessian = self.arena.doubles(size * size)
    cdef double* entries = self.arena.doubles(whole_groups(self.n_pairs))
    self.constant = Point(self.arena.doubles(size), self.arena.doubles(size), self.origin.value)
    copy(size, self.origin.gradient, self.constant.gradient)
    copy(size * size, self.hessian, hessian)
    self.list_outliers(-1).add(self.constant.params, &self.constant, hessian, True)
    self.tables[0] = entries
    for j in range(width):
        copy(width - j, hessian + j * size + j, take(&entries, width - j))
    return 0


cdef int _sum_moments(Moments self) except -1:
    cdef int degree
    cdef Py_ssize_t width = self.width
    counts = [n_monomials(width, degree + 2) for degree in range(1, self.top_degree + 1)]
    cdef Py_ssize_t n_sums = N_NORMS + sum(counts)
    cdef Py_ssize_t n_products = (3 * self.n_pairs + 1) * STRIDE if self.top_degree else 0
    cdef Sweep sweep = plan_sweep(
        _visit_moments, <void*>self, 2 + TERMS + max(INTERPOLATION_VECTORS,
                                                     width + n_products // BLOCK + 1),
        TERMS * self.rows.model.row_cost + n_sums / 6.0)
    sweep.vector, sweep.n_vector = self.arena.doubles(n_sums), n_sums
    self.interpolation = Interpolation(self.base, REACH)
    with nogil:
        run_sweep(self.rows.model.design, self.rows.model.pool, &sweep)
    for degree in range(HIGHEST_DEGREE + 1):
        self.norms[degree] = Extent(pow(sweep.vector[2 * degree], 0.5 / (degree + 2)),
                                    pow(sweep.vector[2 * degree + 1], 0.5 / (degree + 2)))
    sums = np.split(to_array(sweep.vector + N_NORMS, n_sums - N_NORMS), np.cumsum(counts))
    for degree in range(1, self.top_degree + 1):
        table = hessian_table(sums[degree - 1], width, degree, whole_groups(self.n_pairs))
        self.tables[degree] = self.arena.borrow(table.ravel())
    return 0


cdef double _visit_moments(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_block(<Moments>context, block, scratch, sums.vector)
    return 0


cdef void _add_block(Moments self, Block* block, double* scratch, double* sums) noexcept nogil:
    cdef Py_ssize_t i, k, start = 0
    cdef const Extent* extents = self.extents + block.start
    cdef double* curvatures = take(&scratch, BLOCK)
    cdef double* terms = take(&scratch, TERMS * BLOCK)
    self.interpolation.write_terms(block, curvatures, terms, scratch)
    for i in range(block.count):
        if extents[i].along == 0 and extents[i].across == 0:
            for k in range(TERMS):
                terms[k * BLOCK + i] = 0
        elif curvatures[i] > 0:
            _add_to_norms(extents[i], curvatures[i], terms + i, sums)
    if self.top_degree:
        self.rows.model.design.multiply(block, self.rows.identity, self.width, scratch)
        while start < block.padded:
            _add_products(self, min(block.padded - start, <Py_ssize_t>STRETCH), scratch + start,
                          terms + start, scratch + self.width * BLOCK, sums + N_NORMS)
            start += STRETCH


cdef inline void _add_to_norms(Extent row, double curvature, const double* terms,
                               double* sums) noexcept nogil:
    cdef int k
    cdef double rests[TERMS + 1]  # times |move|^(k + 1), at least what the terms from k on add
    cdef double along = row.along * row.along, across = row.across * row.across
    cdef double along_power = along / curvature, across_power = across / curvature
    rests[TERMS] = 0
    for k in range(TERMS - 1, -1, -1):
        rests[k] = fabs(terms[k * BLOCK]) + REACH * rests[k + 1]
    for k in range(HIGHEST_DEGREE + 1):
        along_power *= along
        across_power *= across
        sums[2 * k] += rests[k] * along_power * rests[k]
        sums[2 * k + 1] += rests[k] * across_power * rests[k]


cdef void _add_products(Moments self, Py_ssize_t count, const double* columns, const double* terms,
                        double* scratch, double* sums) noexcept nogil:
    """Add a stretch of rows to the sums that `hessian_table` describes."""
    cdef Py_ssize_t j, n_later, n_own, width = self.width, n_pairs = self.n_pairs
    cdef int degree
    cdef double* pairs = take(&scratch, n_pairs * STRIDE)
    cdef double* squares = take(&scratch, n_pairs * STRIDE)  # the monomials of degree 2
    cdef double* weighted = take(&scratch, STRIDE)
    cdef double* own = scratch
    cdef const double* column
    n_later = n_pairs
    for j in range(width):
        column = columns + j * BLOCK
        scale_rows(count, column, BLOCK, width - j, column, pairs + (n_pairs - n_later) * STRIDE,
                   STRIDE)
        scale_rows(count, columns, BLOCK, j + 1, column, squares + j * (j + 1) // 2 * STRIDE,
                   STRIDE)
        n_later -= width - j
    for degree in range(1, self.top_degree + 1):
        n_later = n_pairs
        for j in range(width):
            n_own = _n_ending_in(j, degree)
            scale_rows(count, columns + j * BLOCK, 0, 1, terms + (degree - 1) * BLOCK,
                       own if degree == 1 else weighted, 0)
            if degree > 1:
                scale_rows(count, columns if degree == 2 else squares,
                           BLOCK if degree == 2 else STRIDE, n_own, weighted, own, STRIDE)
            cross_product(count, pairs + (n_pairs - n_later) * STRIDE, STRIDE, n_later, own, STRIDE,
                          n_own, take(&sums, n_later * n_own), n_later)
            n_later -= width - j
