"""The log-likelihood of the weights of a mixture's known components.

Each row is divided by its largest density as it is read, so no scale underflows. The total weight
times the sum of the parameters, less 1, is taken from the value: that changes nothing on the
simplex, and makes the gradient vanish on the support of the maximum.
"""

import numpy as np

from lbcore._core.objectives.sampling import spread_positions, weighted_positions
from lbcore._core.objectives.working_set import Expansion, WorkingSet

from libc.math cimport NAN

from lbcore._core.design.base cimport BLOCK, Block, Design, source_row
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels cimport densities, products
from lbcore._core.kernels.densities cimport N_TOTALS
from lbcore._core.kernels.products cimport GRAM_COLUMNS, ROW_GROUP
from lbcore._core.linalg cimport blas
from lbcore._core.linalg.cholesky cimport mirror_lower
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Objective, Point, is_tall
from lbcore._core.objectives.parts cimport Bounds, Subsampling
from lbcore._core.runtime.memory cimport Arena, clear, copy, fill, take, to_array
from lbcore._core.runtime.threads cimport ThreadPool

cdef enum:
    LEAST_TALL_ROWS = 4096
    SAMPLE_RATIO = 12
    # With fewer components a pass costs less than choosing rows for a surrogate.
    LEAST_SURROGATE_SIZE = 16
    ROW_VECTORS = 7
    SCORE_STRIDE = BLOCK + ROW_GROUP
    WIDEST_OWN_GRAM = 256


cdef struct Pass:
    void* mixture
    # Two vectors: the weights, then the lump's shares or a direction.
    const double* coef
    const Py_ssize_t* members
    Py_ssize_t n_members
    Py_ssize_t order  # of the Hessian: one more than the members if there is a lump
    double floor
    double* row_slopes


cdef struct Rows:
    double* density
    double* second  # the product with the pass's second vector
    double* weight
    double* log_scale
    double* mean


cdef class Mixture(Objective):
    """The Hessian is formed on a working set only, and is kept in `latest`."""

    cdef DenseDesign table
    cdef Design design
    cdef object rows
    cdef object weights
    cdef const double* row_weights
    cdef bint is_log
    cdef readonly object working_set
    # Whether a row's curvature is capped at the most that it can be at the maximum.
    cdef public bint caps_curvature
    # The last pass's `Expansion` and, if the data are tall, each row's slope in it.
    cdef readonly object latest
    cdef object row_slopes
    # In a surrogate, the linear term that makes up for the rows left out.
    cdef object tilt
    # The value at equal weights, which is NaN if any row is invalid; and what values leave out.
    cdef readonly double null_value
    cdef readonly double log_scale

    def __init__(self, DenseDesign table, ThreadPool pool, rows, weights, bint is_log):
        Objective.__init__(self, table.n_columns, pool)
        self.table = table
        self.design = table if rows is None else table.view(rows)
        self.rows = rows
        self.weights = weights
        self.row_weights = self.arena.borrow(weights)
        self.is_log = is_log
        self.total_weight = self.design.n_rows if weights is None else (
            weights if rows is None else weights[rows]).sum()
        self.unit_weight = self.total_weight / self.design.n_rows
        self.working_set = WorkingSet(self.size)
        self.tilt = np.zeros(self.size)
        self.subsampling, self.bounds = _Subsampling(self), _Bounds(self)
        if is_tall(self) and self.size >= LEAST_SURROGATE_SIZE:
            self.row_slopes = np.empty(self.design.n_rows)

    cdef int default_start(self, Point* point) except -1 nogil:
        fill(self.size, 1.0 / self.size, point.params)
        point.value = NAN
        return 0

    cdef double constant(self) noexcept nogil:
        return self.log_scale

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        """There is no bound, and on the simplex a dependent column cannot be dropped."""
        return 0

    @property
    def n_rows(self):
        return self.design.n_rows

    def surrogate(self):
        """A subsample that has the gradient of all the rows at the last point.

        It holds every row that is fitted badly there, since no quadratic describes those. It is
        None unless the data are tall.
        """
        if self.row_slopes is None:
            return None
        positions, factors = weighted_positions(self.row_slopes, 1.0 / SAMPLE_RATIO)
        cdef Mixture sample = _on_rows(self, positions, factors)
        here = self.latest
        sample.tilt = here.slopes - sample.expand(here.params, here.members[:1]).slopes
        sample.working_set.learn(here)
        return sample

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 with gil:
        params = to_array(point.params, self.size)
        self.latest = self.expand(params, self.working_set.members(params), self.caps_curvature)
        point.value = self.latest.value
        copy(self.size, Arena().borrow(self.latest.slopes), point.gradient)
        return 0

    def expand(self, params, members, bint capped=False):
        """One pass: the value, the gradient, and the Hessian of the members and the lump."""
        cdef Arena arena = Arena()
        cdef const Py_ssize_t[::1] index = members
        cdef Py_ssize_t size = self.size
        lump = params.copy()
        lump[members] = 0
        cdef double mass = lump.sum()
        if mass > 0:
            lump /= mass
        cdef Py_ssize_t order = len(members) + (mass > 0)
        # At the maximum no row's density is below its share of the total weight.
        cdef Pass plan = Pass(<void*>self, arena.borrow(np.concatenate([params, lump])), &index[0],
                              len(members), order, capped / self.total_weight,
                              <double*>arena.borrow(self.row_slopes))
        cdef Sweep sweep = plan_sweep(_expand_block, &plan,
                                      ROW_VECTORS + 1 + order * SCORE_STRIDE // BLOCK,
                                      _row_cost(self) + 0.04 * order * (order + 10))
        # Summing the Hessian as part of the vector keeps the blocks small enough for the cache.
        sweep.n_vector = N_TOTALS + size + order * order
        sums = np.empty(sweep.n_vector)
        sweep.vector = <double*>arena.borrow(sums)
        with nogil:
            run_sweep(self.design, self.pool, &sweep)
            mirror_lower(order, sweep.vector + N_TOTALS + size)
        self.null_value = sweep.vector[<int>densities.NULL_VALUE]
        self.log_scale = sweep.vector[<int>densities.LOG_SCALE]
        cdef double lift = (self.tilt * params).sum()
        return Expansion(params, sweep.value - self.total_weight * (params.sum() - 1) + lift,
                         sums[N_TOTALS:N_TOTALS + size] + (self.tilt - lift), members, lump, mass,
                         sums[N_TOTALS + size:].reshape(order, order))


cdef class _Subsampling(Subsampling):
    cdef bint is_worthwhile(self) noexcept nogil:
        return (<Mixture>self.owner).design.n_rows >= LEAST_TALL_ROWS

    cdef object draw(self):
        cdef Mixture whole = <Mixture>self.owner
        positions = spread_positions(whole.design.n_rows, whole.design.n_rows // SAMPLE_RATIO)
        return _on_rows(whole, positions, np.ones(len(positions)))


cdef class _Bounds(Bounds):
    cdef double curvature_along(self, const double* params,
                                const double* direction) except? -1 with gil:
        cdef Mixture mixture = <Mixture>self.owner
        both = np.concatenate([to_array(params, mixture.size), to_array(direction, mixture.size)])
        cdef Pass plan = Pass(self.owner, Arena().borrow(both), NULL, 0, 0, 0, NULL)
        cdef Sweep sweep = plan_sweep(_curve_block, &plan, ROW_VECTORS, _row_cost(mixture))
        with nogil:
            run_sweep(mixture.design, mixture.pool, &sweep)
        return sweep.value


cdef Mixture _on_rows(Mixture self, positions, factors):
    """The mixture on some of its rows, with their weights multiplied by `factors`."""
    cdef DenseDesign table = self.table
    rows = positions if self.rows is None else self.rows[positions]
    weights = factors if self.weights is None else factors * self.weights[rows]
    for array in table.arrays:
        # Picking rows out of columns at every pass would read nearly the whole table each time.
        if array.strides[1] != array.itemsize or len(table.arrays) > 1:
            table = DenseDesign([_take_rows(part, rows) for part in table.arrays], len(rows), False)
            return Mixture(table, self.pool, None, weights, self.is_log)
    by_row = np.empty(table.n_rows)
    by_row[rows] = weights
    return Mixture(table, self.pool, rows, by_row, self.is_log)


cdef object _take_rows(array, rows):
    return array.T.take(rows, axis=1).T if array.flags.f_contiguous else array[rows]


cdef inline double _row_cost(Mixture self) noexcept nogil:
    return 20 + (2 if self.is_log else 1) * self.size


cdef Rows _read_rows(Mixture self, Block* block, const double* coef,
                     double** scratch) noexcept nogil:
    cdef Py_ssize_t i
    cdef Rows rows
    rows.density = take(scratch, BLOCK)
    rows.second = take(scratch, BLOCK)
    rows.weight = take(scratch, BLOCK)
    rows.log_scale = take(scratch, BLOCK)
    rows.mean = take(scratch, BLOCK)
    # The panel is the block's own copy, since the design is dense and never held.
    densities.relative_densities(block.padded, <double*>block.panel, block.stride, self.size,
                                 self.is_log, rows.log_scale, rows.mean)
    self.design.multiply(block, coef, 2, rows.density)
    if self.row_weights == NULL:
        fill(block.count, 1, rows.weight)
    else:
        for i in range(block.count):
            rows.weight[i] = self.row_weights[source_row(self.design, block.start + i)]
    clear(block.padded - block.count, rows.weight + block.count)
    return rows


cdef double _expand_block(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef Pass* plan = <Pass*>context
    cdef Py_ssize_t j, size = (<Mixture>plan.mixture).size
    cdef Rows rows = _read_rows(<Mixture>plan.mixture, block, plan.coef, &scratch)
    cdef double* slope = take(&scratch, BLOCK)
    cdef double* root = take(&scratch, BLOCK)
    cdef double* gradient = sums.vector + N_TOTALS
    cdef double totals[N_TOTALS]
    densities.mixture_rows(block.padded, rows.density, rows.mean, rows.log_scale, rows.weight,
                           plan.floor, slope, root, totals)
    if plan.row_slopes != NULL:
        copy(block.count, slope, plan.row_slopes + block.start)
    products.add_multiple(N_TOTALS, 1, totals, sums.vector)
    (<Mixture>plan.mixture).design.accumulate(block, slope, 1, gradient)
    # Centring block by block keeps the sums, and so their rounding, small.
    for j in range(size):
        gradient[j] -= totals[<int>densities.WEIGHT]
    _add_curvature(plan, block, rows.second, root, scratch, gradient + size)
    return totals[<int>densities.VALUE]


cdef void _add_curvature(Pass* plan, Block* block, const double* lump, const double* root,
                         double* scores, double* hessian) noexcept nogil:
    """Gather the rows' scores, and multiply them out when there are enough to do so quickly."""
    cdef Py_ssize_t j, order = plan.order, offset = block.start % BLOCK
    cdef Py_ssize_t count = offset + block.padded
    cdef const double* column
    for j in range(order):
        column = block.panel + plan.members[j] * block.stride if j < plan.n_members else lump
        products.scale_rows(block.padded, column, 0, 1, root, scores + j * SCORE_STRIDE + offset, 0)
    if count < BLOCK and block.start + block.count < (<Mixture>plan.mixture).design.n_rows:
        return
    if order > WIDEST_OWN_GRAM:
        blas.syrk(c"L", c"T", order, count, 1, scores, SCORE_STRIDE, 1, hessian, order)
        return
    j = 0
    while j < order:
        column = scores + j * SCORE_STRIDE
        products.cross_product(count, column, SCORE_STRIDE, order - j, column, SCORE_STRIDE,
                               min(<Py_ssize_t>GRAM_COLUMNS, order - j), hessian + j * order + j,
                               order)
        j += GRAM_COLUMNS


cdef double _curve_block(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef Pass* plan = <Pass*>context
    cdef Rows rows = _read_rows(<Mixture>plan.mixture, block, plan.coef, &scratch)
    cdef Py_ssize_t i
    cdef double change, total = 0
    for i in range(block.count):
        change = rows.second[i] / rows.density[i]
        total += rows.weight[i] * change * change
    return total
