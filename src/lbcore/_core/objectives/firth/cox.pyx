"""Firth's Cox regression.

Each denominator of the partial likelihood makes a distribution over its risk set. The penalty's
slope in a row's predictor is half the sum, over those, of the row's probability times the excess
of its |z - mean|^2 over the average. For a Hessian the solver gets the information with each
time's weight raised by its leverage, which is exact for one time and two groups.
"""

from libc.math cimport NAN, sqrt

from lbcore._core.design.base cimport BLOCK, Block, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.kernels.survival cimport EventTimes
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.cox cimport Cox
from lbcore._core.objectives.firth.penalty cimport FirthPenalty
from lbcore._core.objectives.survival.passes cimport sum_columns
from lbcore._core.objectives.survival.risk_sets cimport RiskSets
from lbcore._core.runtime.memory cimport Buffer, clear, copy, release, reserve, take, whole_groups
from lbcore._core.runtime.threads cimport ThreadPool

# The information is a difference, so its determinant carries the rounding of the uncentred z'z.
# That counts as this much weight in the solver's idea of noise, up to a limit past which
# the slopes are no longer to be trusted either.
cdef double WEIGHT_PER_LENGTH = 0.02
cdef double MOST_NOISE_WEIGHT = 1e7

cdef enum:
    COLUMNS_AT_ONCE = 8


cdef struct Pass:
    void* design
    const double* coef
    Py_ssize_t width
    double* out
    Py_ssize_t stride


# By time, a quantity summed over the denominators: with their weights, with their hazards, and
# with the part of those hazards that the time's own events are spared.
cdef struct TermSums:
    double* plain
    double* hazard
    double* relief


cdef struct Work:
    Py_ssize_t stride
    double* z
    double* lengths  # z'z
    double* slopes
    double* collected
    TermSums means
    TermSums squares


cdef class FirthCox(Cox):
    cdef FirthPenalty firth
    cdef Buffer work_room
    cdef double rows_weight

    def __init__(self, Design design, ThreadPool pool, **arguments):
        Cox.__init__(self, design, pool, **arguments)
        self.penalty = self.firth = FirthPenalty(self)

    def __dealloc__(self):
        release(&self.work_room)

    cdef int restart(self) except -1 nogil:
        Cox.restart(self)
        self.rows_weight = self.total_weight
        return self.firth.restart(self)

    cdef int default_start(self, Point* point) except -1 nogil:
        clear(self.size, point.params)
        point.value = NAN
        return 0

    cdef int evaluate(self, Point* point, double* hessian) except -1 nogil:
        if not self.firth.whiten(self, point):
            return 0
        cdef Work work
        cdef Point plain = Point(point.params, self.work, 0)
        cdef Py_ssize_t k
        cdef double total_leverage = 0, total_length = 0
        _lay_out(self, &work)
        _sum_over_columns(self, &work)
        _finish_slopes(self.sets, &work)
        sum_columns(self.design, self.pool, work.slopes, False, self.firth.slope)
        cdef double* leverage = work.means.plain
        for k in range(self.sets.n_times):
            total_length += leverage[k]
            leverage[k] -= work.squares.plain[k]
            total_leverage += leverage[k]
        self.total_weight = self.rows_weight + min(WEIGHT_PER_LENGTH * total_length,
                                                   MOST_NOISE_WEIGHT)
        if hessian != NULL:
            _augment(&self.sets.times, leverage)
            self.sets.spread(self.sets.times.hazard, self.sets.times.relief)
            self.log_likelihood(&plain, hessian)
            self.is_settled = False
        self.firth.add(self, point, total_leverage, hessian)
        return 0


cdef int _lay_out(FirthCox self, Work* work) except -1 nogil:
    cdef Py_ssize_t rows = whole_groups(self.sets.n_rows), times = whole_groups(self.sets.n_times)
    cdef Py_ssize_t width = min(self.size, <Py_ssize_t>COLUMNS_AT_ONCE)
    cdef double* memory = reserve(&self.work_room, (width + 3) * rows + 6 * times)
    clear(2 * rows + 3 * times, memory)
    work.stride = rows
    work.lengths = take(&memory, rows)
    work.slopes = take(&memory, rows)
    work.squares = TermSums(memory, memory + times, memory + 2 * times)
    work.means = TermSums(memory + 3 * times, memory + 4 * times, memory + 5 * times)
    memory += 6 * times
    work.collected = take(&memory, rows)
    work.z = memory
    return 0


cdef int _sum_over_columns(FirthCox self, Work* work) except -1 nogil:
    """Of |z - mean|^2: the rows' z'z, the times' squared means, and the cross terms' slopes."""
    cdef Py_ssize_t i, k, first = 0
    cdef const double* z
    cdef Pass context = Pass(<void*>self.design, NULL, 0, work.z, work.stride)
    cdef Sweep sweep = plan_sweep(_visit_products, &context, COLUMNS_AT_ONCE,
                                  self.design.product_cost * COLUMNS_AT_ONCE)
    while first < self.size:
        context.coef = self.firth.whitener.data + first * self.size
        context.width = min(self.size - first, <Py_ssize_t>COLUMNS_AT_ONCE)
        run_sweep(self.design, self.pool, &sweep)
        for k in range(context.width):
            z = work.z + k * work.stride
            _sum_means(self.sets, z, &work.means, &work.squares)
            _collect(self.sets, work.means.hazard, work.means.relief, work.collected)
            for i in range(self.sets.n_rows):
                work.lengths[i] += z[i] * z[i]
                work.slopes[i] -= z[i] * work.collected[i]
        first += context.width
    return 0


cdef void _finish_slopes(RiskSets sets, Work* work) noexcept nogil:
    """Leaves the means of z'z in `means.plain`, and the risk sets as `settle` left them."""
    cdef Py_ssize_t i
    _sum_means(sets, work.lengths, &work.means, NULL)
    add_multiple(sets.n_times, -2, work.squares.hazard, work.means.hazard)
    add_multiple(sets.n_times, -2, work.squares.relief, work.means.relief)
    _collect(sets, work.means.hazard, work.means.relief, work.collected)
    add_multiple(sets.n_rows, -0.5, work.collected, work.slopes)
    _collect(sets, sets.times.hazard, sets.times.relief, work.collected)
    for i in range(sets.n_rows):
        work.slopes[i] += work.lengths[i] * work.collected[i] / 2


cdef inline void _collect(RiskSets sets, const double* hazard, const double* relief,
                          double* by_row) noexcept nogil:
    sets.spread(hazard, relief)
    sets.collect(0, sets.n_rows, by_row)


cdef void _sum_means(RiskSets sets, const double* values, TermSums* means,
                     TermSums* squares) noexcept nogil:
    """Set the sums of each denominator's mean of `values`; add its square to `squares`, if any."""
    cdef const EventTimes* times = &sets.times
    cdef Py_ssize_t j, k
    cdef double total, failing, step, gone, inverse, mean, share
    sets.add_up(values, means.hazard, means.relief)
    for k in range(times.count):
        total, failing = means.hazard[k], means.relief[k]
        means.plain[k] = means.hazard[k] = means.relief[k] = 0
        if not times.weight[k] > 0:
            continue
        step = 1 / times.n_terms[k]
        share = times.weight[k] * step
        for j in range(<Py_ssize_t>times.n_terms[k]):
            gone = j * step
            inverse = 1 / (times.total[k] - gone * times.failing[k])
            mean = (total - gone * failing) * inverse
            _add_term(means, k, share * mean, inverse, gone)
            if squares != NULL:
                _add_term(squares, k, share * mean * mean, inverse, gone)


cdef inline void _add_term(TermSums* sums, Py_ssize_t k, double term, double inverse,
                           double gone) noexcept nogil:
    sums.plain[k] += term
    sums.hazard[k] += term * inverse
    sums.relief[k] += term * inverse * gone


cdef void _augment(EventTimes* times, const double* leverage) noexcept nogil:
    cdef Py_ssize_t k
    cdef double growth
    for k in range(times.count):
        if times.weight[k] > 0 and leverage[k] > 0:
            growth = 1 + leverage[k] / times.weight[k]
            times.hazard[k] *= growth
            times.relief[k] *= growth
            times.lead[k] *= sqrt(growth)
            times.trail[k] *= sqrt(growth)


cdef double _visit_products(void* context, Block* block, double* scratch,
                            Sums* _sums) noexcept nogil:
    cdef Pass* at = <Pass*>context
    cdef Py_ssize_t k
    (<Design>at.design).multiply(block, at.coef, at.width, scratch)
    for k in range(at.width):
        copy(block.count, scratch + k * BLOCK, at.out + k * at.stride + block.start)
    return 0
