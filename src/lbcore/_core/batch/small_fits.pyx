"""Small GLMs, climbed on a single-precision copy of their rows and then checked in double.

A column whose nonzero entries all lean towards their outcomes is separated. It is found by looking,
and the others are fitted without its rows. Whatever the check cannot confirm is solved as usual.
"""

from libc.math cimport INFINITY, fabs, log
from libc.string cimport memchr, memcpy, memset

from lbcore._core.batch.escapes cimport agreed_way
from lbcore._core.batch.fitter cimport GroupFitter
from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.design.sweep cimport block_scratch, load_block
from lbcore._core.kernels.families cimport Rows
from lbcore._core.kernels.narrow cimport (
    NARROW_GROUP, NARROW_SPARE, Narrow, narrow_copy, narrow_product, narrow_sums)
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.objectives.base cimport Moves, Point
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.runtime.memory cimport Buffer, clear, copy, fill, release, reserve, take
from lbcore._core.solvers.base cimport CONVERGED, SEPARATED, Solver
from lbcore._core.solvers.separation cimport SETTLED_GAIN

# If Newton's step moves no row by 1, a maximum exists. This leaves ample room for rounding.
cdef double NEGLIGIBLE_MOVE = 0.1
cdef double LEAST_PIVOT_SHARE = 1e-4
# Gains, for rows of weight 1. Below the first, the last Hessian serves again; below the second,
# single precision may hide a rise in the value.
cdef double SMALL_GAIN = 3e-5
cdef double VALUE_NOISE = 1e-3
cdef double FORECAST_MARGIN = 4

cdef enum:
    LEAST_WIDTH = 2
    WIDEST = 32
    MOST_NUMBERS = 1 << 16
    MANY_PROBLEMS = 32
    MOST_STEPS = 14
    MOST_CHECKS = 3
    ROW_VECTORS = 5


def suits_small_fits(objective):
    """Whether a GLM with no edge and no dispersion has columns for which this pays."""
    return isinstance(objective.design, DenseDesign) and (
        LEAST_WIDTH <= objective.design.n_columns <= WIDEST)


cdef class SmallFitter(GroupFitter):
    cdef GLM model
    cdef Buffer table_buffer, row_buffer, block_buffer
    cdef Narrow table
    cdef Rows rows_in_use
    # For each column, 1 or -1 if the likelihood rises for ever as its coefficient goes that way.
    cdef signed char* escapes
    cdef unsigned char* is_held
    cdef double threshold

    def __init__(self, *arguments):
        GroupFitter.__init__(self, *arguments)
        self.model = self.objective
        self.escapes = <signed char*>self.arena.flags(self.solver.size)
        self.is_held = self.arena.flags(self.solver.size)

    def __dealloc__(self):
        release(&self.table_buffer)
        release(&self.row_buffer)
        release(&self.block_buffer)

    cdef int solve(self) except -1 nogil:
        if self.model.design.n_rows * self.solver.size <= MOST_NUMBERS:
            _copy_rows(self)
            if _may_climb(self) and _climbs(self, self.solver) and _confirms(self, self.solver):
                return 0
        return GroupFitter.solve(self)


cdef int _copy_rows(SmallFitter self) except -1 nogil:
    cdef Py_ssize_t j, start = 0, n_rows = self.model.design.n_rows, width = self.solver.size
    cdef Py_ssize_t n_groups = (n_rows + NARROW_GROUP - 1) // NARROW_GROUP
    # An odd spacing spreads the columns over the cache's sets.
    cdef Py_ssize_t length = n_groups * NARROW_GROUP, spacing = (n_groups | 1) * NARROW_GROUP
    cdef double* scratch = reserve(&self.block_buffer, block_scratch(self.model.design, BLOCK))
    cdef Block block
    self.table = Narrow(<float*>reserve(&self.table_buffer, (width + NARROW_SPARE) * spacing // 2),
                        length, spacing, width)
    while start < n_rows:
        block = load_block(self.model.design, start, BLOCK, scratch)
        narrow_copy(self.table, start, block.padded, block.panel, block.stride)
        start += block.count
    for j in range(width):
        memset(_column(self, j) + n_rows, 0, (length - n_rows) * sizeof(float))
    memset(_column(self, width), 0, NARROW_SPARE * spacing * sizeof(float))

    cdef double* vectors = reserve(&self.row_buffer, ROW_VECTORS * length)
    cdef double* y = take(&vectors, length)
    cdef double* weights = take(&vectors, length)
    clear(2 * length, y)
    copy(n_rows, self.model.y.values, y)
    if self.model.weights.values == NULL:
        fill(n_rows, 1, weights)
    else:
        add_multiple(n_rows, 1 / self.model.unit_weight, self.model.weights.values, weights)
    self.rows_in_use = Rows(length, vectors, y, weights, vectors + length, vectors + 2 * length,
                            NULL, self.model.pair.parameter, NULL)
    for j in range(width):
        self.escapes[j] = _escape(self, j)
        self.is_held[j] = self.escapes[j] != 0
        if self.is_held[j]:
            _leave_out_carriers(n_rows, _column(self, j), weights)
    return 0


cdef inline bint _may_climb(SmallFitter self) noexcept nogil:
    """Where an infinite estimate stops depends on the route. A few problems have little time to
    save, so they keep the single fit's."""
    return self.results.status.shape[0] >= MANY_PROBLEMS or not memchr(self.is_held, True,
                                                                       self.table.width)


cdef inline float* _column(SmallFitter self, Py_ssize_t j) noexcept nogil:
    return self.table.data + j * self.table.spacing


cdef int _escape(SmallFitter self, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t i
    cdef const float* column = _column(self, j)
    cdef int way = 0
    # Other links' tails fall faster than `_send_far` expects.
    if self.model.self_concordance != 1 or self.model.penalty.ridge[j]:
        return 0
    for i in range(self.model.design.n_rows):
        if column[i]:
            way = agreed_way(self.model.pair, way, column[i], self.rows_in_use.y[i])
            if not way:
                break
    return way


cdef void _leave_out_carriers(Py_ssize_t n_rows, const float* column,
                              double* weights) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n_rows):
        if column[i]:
            weights[i] = 0


cdef void _write_predictors(SmallFitter self, const double* params) noexcept nogil:
    cdef double* eta = <double*>self.rows_in_use.eta
    clear(self.table.length, eta)
    if self.model.offset.values != NULL:
        copy(self.model.design.n_rows, self.model.offset.values, eta)
    narrow_product(self.table, params, eta)


cdef void _evaluate(SmallFitter self, Point* point, double* hessian) noexcept nogil:
    """The Hessian may be NULL."""
    cdef Py_ssize_t size = self.table.width
    cdef double unit = self.model.unit_weight
    _write_predictors(self, point.params)
    point.value = unit * self.model.evaluate_rows(self.rows_in_use)
    clear(size, point.gradient)
    if hessian != NULL:
        clear(size * size, hessian)
    narrow_sums(self.table, self.rows_in_use.residual, point.gradient,
                NULL if hessian == NULL else self.rows_in_use.curvature, hessian)
    _scale(size, unit, point.gradient)
    point.value -= self.model.penalty.apply(point.params, point.gradient)
    if hessian != NULL:
        _scale(size * size, unit, hessian)
        self.model.penalty.add_curvature(hessian)


cdef inline void _scale(Py_ssize_t count, double factor, double* values) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(0 if factor == 1 else count):
        values[i] *= factor


cdef inline bint _is_sound(Cholesky hessian) noexcept nogil:
    return (hessian.finite and not (hessian.n_weak or hessian.n_small)
            and hessian.least_share >= LEAST_PIVOT_SHARE)


cdef bint _climbs(SmallFitter self, Solver solver) except -1 nogil:
    """Take Newton's steps, and say whether they seem to have reached the maximum."""
    cdef Py_ssize_t _, size = solver.size
    cdef double gain = INFINITY, last_gain, best = -INFINITY, unit = self.model.unit_weight
    cdef bint refreshes
    self.model.default_start(&solver.current)
    solver.null_value, solver.n_iter = solver.current.value, 0
    clear(size, solver.direction)
    for _ in range(MOST_STEPS):
        refreshes = gain > SMALL_GAIN * unit
        _evaluate(self, &solver.current, solver.hessian.matrix() if refreshes else NULL)
        if not solver.current.value >= best - VALUE_NOISE * unit:
            _scale(size, 0.5, solver.direction)
            add_multiple(size, -1, solver.direction, solver.current.params)
            continue
        if refreshes:
            self.model.factor(solver.hessian, self.is_held, False)
            if not _is_sound(solver.hessian):
                return False
        best, last_gain, gain = solver.current.value, gain, solver.propose(solver.hessian)
        add_multiple(size, 1, solver.direction, solver.current.params)
        solver.n_iter += 1
        self.threshold = min(solver.threshold(), SETTLED_GAIN * unit)
        if gain <= SMALL_GAIN * unit and (
                FORECAST_MARGIN * gain * gain <= self.threshold * min(last_gain, gain / SMALL_GAIN)
                or not refreshes and gain > last_gain / 2):
            return True
    return False


cdef void _send_far(SmallFitter self, double* params) noexcept nogil:
    """Give the separated columns coefficients at which their rows have nothing left to gain."""
    cdef Py_ssize_t i, j
    cdef double size, margin = log(FORECAST_MARGIN * self.model.total_weight / self.threshold)
    cdef const double* eta = self.rows_in_use.eta
    cdef const float* column
    for j in range(self.table.width):
        column, size = _column(self, j), 0
        for i in range(self.model.design.n_rows if self.escapes[j] else 0):
            if column[i]:
                size = max(size, margin / fabs(column[i]) - self.escapes[j] * eta[i] / column[i])
        params[j] += self.escapes[j] * size


cdef bint _confirms(SmallFitter self, Solver solver) except -1 nogil:
    """Finish in double precision, and say whether the solver then has a status."""
    cdef Py_ssize_t _, j, size = solver.size
    cdef double gain
    cdef Moves moves
    _send_far(self, solver.current.params)
    memset(solver.dropped, 0, size)
    for _ in range(MOST_CHECKS):
        if not solver.evaluate(&solver.current, True):
            return False
        self.model.factor(solver.hessian, solver.dropped, False)
        if not _is_sound(solver.hessian):
            return False
        gain = solver.propose(solver.hessian)
        for j in range(size):
            solver.direction[j] *= not self.is_held[j]
        if gain <= self.threshold:
            self.model.moves(solver.direction, &moves)
            _name_infinite(self, solver)
            return moves.largest * self.model.self_concordance < NEGLIGIBLE_MOVE
        add_multiple(size, 1, solver.direction, solver.current.params)
        solver.n_iter += 1
    return False


cdef void _name_infinite(SmallFitter self, Solver solver) noexcept nogil:
    cdef Py_ssize_t j
    memcpy(solver.infinite, self.is_held, solver.size)
    solver.status = CONVERGED
    for j in range(solver.size):
        if self.is_held[j]:
            solver.status = SEPARATED
            # The intercept cancels the column's centre, and so runs off too unless that is 0.
            solver.infinite[0] |= self.model.design.shift[j] != 0
