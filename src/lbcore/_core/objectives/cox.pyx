"""Cox's partial likelihood, for either rule of ties, with strata and delayed entry."""

import numpy as np

from lbcore._core.objectives.sampling import even_sample

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt
from libc.string cimport memcmp

from lbcore._core.design.base cimport Block, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.kernels.survival cimport event_terms, relative_risks
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.linalg.preconditioner cimport Diagonal, Preconditioner
from lbcore._core.objectives.base cimport Moves, Objective, Point
from lbcore._core.objectives.parts cimport (
    Baseline, Bounds, HessianFree, Scores, Solution, Statistics)
from lbcore._core.objectives.regression cimport RowSubsampling
from lbcore._core.objectives.row_values cimport in_block, weighted_sum
from lbcore._core.objectives.survival.baseline cimport baseline_curve
from lbcore._core.objectives.survival.event_times cimport bound_terms, score_terms
from lbcore._core.objectives.survival.information cimport sum_information
from lbcore._core.objectives.survival.passes cimport (
    expected_and_residual, multiply_rows, sum_columns, sum_residuals)
from lbcore._core.objectives.survival.scores cimport sum_score_products
from lbcore._core.runtime.memory cimport clear, copy, fill, release, reserve, to_array
from lbcore._core.runtime.threads cimport ThreadPool

# Within this reach of 0, risks, their reciprocals and the squares of both are ordinary numbers.
cdef double PLAIN_REACH = 150
# Moves this small decide nothing, so a bound on them that needs no pass will do.
cdef double NEGLIGIBLE_MOVE = 1e-3
cdef double ROW_CYCLES = 15

cdef enum:
    # A subsample must keep enough events, and enough rows in each stratum to compare them with.
    SAMPLE_EVENTS_PER_COLUMN = 20
    SAMPLE_ROWS_PER_STRATUM = 30


cdef struct Pass:
    void* objective
    const double* params  # NULL for zeros


cdef class Cox(Regression):
    """`strata` holds int32 codes. `restart` sorts the rows that the design selects.

    Without events the likelihood is flat, and every column comes out as aliased.
    """

    def __init__(self, Design design, ThreadPool pool, *, time, event, entry=None, strata=None,
                 ties="efron", weights=None, frequencies=None, offset=None, l2=None):
        cdef const int[::1] codes = strata
        self.arguments = {"time": time, "event": event, "entry": entry, "strata": strata,
                          "ties": ties, "weights": weights, "frequencies": frequencies,
                          "offset": offset, "l2": l2}
        self.attach(design, pool, 1, weights, offset, l2)
        self.centers = self.sorts_rows = True
        self.subsampling, self.hessian_free = _Subsampling(self), _HessianFree(self)
        self.hessian_free.is_preferred = self.is_wide
        self.bounds, self.scores, self.statistics = _Bounds(self), _Scores(self), _Events(self)
        self.row_cost = design.load_cost + 2 * design.product_cost + ROW_CYCLES
        self.sets = RiskSets()
        self.sets.time = self.arena.borrow(time)
        self.sets.event = self.arena.borrow(event)
        self.sets.entry = self.arena.borrow(entry)
        self.sets.strata = &codes[0] if strata is not None and codes.shape[0] else NULL
        self.sets.efron = ties == "efron"
        self.settled_params = self.arena.doubles(6 * self.size)
        self.hessian_mass = self.settled_params + self.size
        self.bound_mass = self.hessian_mass + self.size
        self.work = self.bound_mass + self.size
        self.column_sums = self.work + self.size

    def __dealloc__(self):
        release(&self.room)

    cdef int restart(self) except -1 nogil:
        self.leave_basis()
        self.design.standardize(True)
        self.set_units()
        return self.bind_rows()

    cdef int bind_rows(self) except -1 nogil:
        self.is_settled = False
        self.sets.arrange(self.design)
        self.design.hold()
        self.weigh_rows()
        # Beyond the Gram matrix, a Hessian takes the risk sets' sums and their outer products.
        cdef double times_per_row = self.sets.n_times / (self.sets.n_rows + 1.0)
        self.hessian_cost += (
            self.size * (self.sets.nodes_per_row + times_per_row * (self.size + 20) / 10)
            / (self.design.load_cost + self.row_cost))
        # This also fills the held copy, which must not be left to chunks that share a block.
        return sum_columns(self.design, self.pool, self.sets.event_weight, True, self.column_sums)

    cdef int weigh_rows(self) except -1 nogil:
        """Follow `sets.arrange`."""
        Regression.bind_rows(self)
        if self.frequencies.values != NULL:
            _count_copies(self.sets, self.frequencies.values)
        return self.sets.weigh(self.weights.values)

    cdef int renew_columns(self) except -1 nogil:
        self.is_settled = False
        self.set_units()
        return sum_columns(self.design, self.pool, self.sets.event_weight, True, self.column_sums)

    cdef object column_means(self):
        return (to_array(self.column_sums, self.size)
                / weighted_sum(self.sets.n_times, NULL, self.sets.times.weight))

    cdef double settle(self, const double* params) except? -1 nogil:
        """Work out the risks and the hazards here, and return the value."""
        if not (self.is_settled
                and memcmp(params, self.settled_params, self.size * sizeof(double)) == 0):
            self.is_settled = False
            self.settled_value = _find_hazards(self, params)
            copy(self.size, params, self.settled_params)
            self.is_settled = True
        return self.settled_value

    def value_at(self, params):
        """`settle`, in the caller's units."""
        cdef const double[::1] given = np.ascontiguousarray(params, dtype=np.float64)
        cdef Py_ssize_t j
        for j in range(self.size):
            self.work[j] = given[j]
        with nogil:
            self.units.from_caller(self.work)
            self.settle(self.work)
        return self.settled_value

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        point.value = self.settle(point.params)
        if hessian == NULL:
            return sum_residuals(self.sets, self.design, self.pool, point.gradient, NULL)
        return sum_information(self.sets, self.design, self.pool, &self.room, point.gradient,
                               hessian, self.hessian_mass)

    def prepare_residuals(self, const double[::1] params):
        with nogil:
            self.settle(&params[0])

    cdef void residuals(self, Block* block, const double* params, double* out,
                        double* scratch) noexcept nogil:
        expected_and_residual(self.sets, block, scratch, out)

    cdef Py_ssize_t n_work_vectors(self) noexcept nogil:
        return 1

    cdef int default_start(self, Point* point) except -1 nogil:
        # X is not read, so a bad entry shows only in the gradient.
        self.is_settled = False
        clear(self.size, point.params)
        clear(self.size, self.settled_params)
        point.value = self.settled_value = _find_hazards(self, NULL)
        self.is_settled = True
        return 0

    cdef int data_bound(self, double* matrix) except -1 nogil:
        self.is_settled = False
        self.sets.drop_levels()
        fill(self.sets.n_rows, 1, self.sets.risk)
        self.sets.add_up(NULL, self.sets.times.total, self.sets.times.failing)
        bound_terms(&self.sets.times)
        self.sets.spread(self.sets.times.hazard, self.sets.times.relief)
        return sum_information(self.sets, self.design, self.pool, &self.room, self.work, matrix,
                               self.bound_mass)

    cdef int factor(self, Cholesky cholesky, unsigned char* dropped,
                    bint may_drop) except -1 nogil:
        # A column that is constant within every risk set leaves only rounding on the diagonal.
        copy(self.size, self.bound_mass if may_drop else self.hessian_mass, cholesky.uncentered)
        cdef double count = 0
        cdef Py_ssize_t k
        for k in range(self.sets.n_times if may_drop else 0):
            count += self.sets.times.weight[k] * self.sets.times.total[k]
        self.set_blur(cholesky, 0, max(count, self.total_weight), may_drop)
        return Objective.factor(self, cholesky, dropped, may_drop)

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        """The widest range within a risk set, and the most that an event is short of the top."""
        cdef Py_ssize_t i, k
        cdef double largest = 0, wrong = 0
        cdef const double* highest = self.sets.highest + self.sets.first_leaf
        for k in range(self.size):
            largest += 2 * fabs(direction[k]) * sqrt(self.column_sums[self.size + k])
        if largest < NEGLIGIBLE_MOVE:
            moves[0] = Moves(largest, largest)
            return 0
        largest = 0
        _find_ranges(self, direction)
        for k in range(self.sets.n_times):
            largest = max(largest, _range(self.sets, k))
        for i in range(self.sets.n_rows):
            k = self.sets.slot[i]
            wrong = max(wrong, (k & 1) * (highest[k >> 1] - self.sets.move[i]))
        moves[0] = Moves(largest, wrong)
        return 0

    cdef Preconditioner new_bound(self, bint exact):
        return self.new_column_preconditioner(exact)

    cdef int factor_bound(self, Preconditioner bound, unsigned char* dropped) except -1 nogil:
        if bound.is_diagonal:
            return self.factor_columns(bound, 1, 1, dropped)
        return Objective.factor_bound(self, bound, dropped)

    def baseline(self, params):
        """The events' weighted mean of the columns; then, for each event time in order of
        stratum and time, its stratum, itself and the log cumulative hazard at that mean."""
        cdef Py_ssize_t count = self.sets.n_times
        strata, curves = np.empty(count, np.int32), np.empty((2, count))
        cdef int[::1] codes = strata
        cdef double[:, ::1] view = curves
        self.value_at(params)
        with nogil:
            count = self.statistics.write_baseline(
                self.settled_params, Baseline(self.work, &codes[0], &view[0, 0], &view[1, 0]))
        return to_array(self.work, self.size), strata[:count], curves[0, :count], curves[1, :count]


cdef class _Subsampling(RowSubsampling):
    def __init__(self, owner):
        # The Hessian is a difference, and its pivots do not show how many digits cancel.
        self.suits_float32 = False

    cdef bint is_worthwhile(self) noexcept nogil:
        return RowSubsampling.is_worthwhile(self) and _keeps_enough(<Cox>self.owner, self.n_rows())

    cdef object draw(self):
        cdef Cox whole = <Cox>self.owner
        positions, inflation = even_sample(whole.sets.n_rows, self.n_rows(), run=1)
        cdef Cox sample = whole.weighted_subsample(positions, inflation)
        sample.sets.weigh(sample.weights.values)
        # Its risk sets are not the data's, so it proves nothing about the data's maximum.
        sample.subsampling.inflation = INFINITY
        return sample


cdef class _HessianFree(HessianFree):
    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        return _hessian_product(<Cox>self.owner, params, vector, product)

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        _approximate_diagonal(<Cox>self.owner, (<Diagonal>approximation).entries)
        return 0


cdef class _Bounds(Bounds):
    cdef double along(self, const double* direction) except? -1 nogil:
        return _line_bound(<Cox>self.owner, direction)


cdef class _Scores(Scores):
    cdef int scatter(self, const double* params, const int* clusters,
                     double* matrix) except -1 nogil:
        return _scatter(<Cox>self.owner, params, clusters, matrix)


cdef class _Events(Statistics):
    """The number of events, and the baseline hazard."""

    def __init__(self, owner):
        self.count = 1

    cdef int write(self, Solution at, double* out) except -1 nogil:
        out[0] = (<Cox>self.owner).sets.n_events
        return 0

    cdef Py_ssize_t write_baseline(self, const double* params, Baseline out) except -1 nogil:
        (<Cox>self.owner).settle(params)
        return baseline_curve((<Cox>self.owner).sets, (<Cox>self.owner).design,
                              (<Cox>self.owner).column_sums, params, out)


cdef void _count_copies(RiskSets sets, const double* frequencies) noexcept nogil:
    """The copies of an event are tied with each other, and Efron's rule has a term for each."""
    cdef Py_ssize_t i
    cdef int more
    for i in range(sets.n_rows):
        more = (sets.slot[i] & 1) * (<int>frequencies[i] - 1)
        sets.n_failing[sets.slot[i] >> 1] += more
        sets.n_events += more


cdef bint _keeps_enough(Cox self, double n_sampled) noexcept nogil:
    return (n_sampled / (self.n_obs + 1.0) * self.sets.n_events
            >= SAMPLE_EVENTS_PER_COLUMN * self.size
            and n_sampled >= SAMPLE_ROWS_PER_STRATUM * self.sets.n_strata)


cdef int _hessian_product(Cox self, const double* params, const double* vector,
                          double* product) except -1 nogil:
    self.settle(params)
    multiply_rows(self.design, self.pool, vector, self.sets.move)
    _curve_moves(self.sets, &self.room)
    return sum_columns(self.design, self.pool, self.sets.move, False, product)


cdef void _approximate_diagonal(Cox self, double* entries) noexcept nogil:
    cdef double events = weighted_sum(self.sets.n_times, NULL, self.sets.times.weight)
    copy(self.size, self.penalty.ridge, entries)
    add_multiple(self.size, events / self.sets.n_rows, self.column_sums + self.size, entries)


cdef double _line_bound(Cox self, const double* direction) except? -1 nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    _find_ranges(self, direction)
    for k in range(self.sets.n_times):
        total += self.sets.times.weight[k] * _range(self.sets, k) * _range(self.sets, k)
    return total / 4


cdef int _scatter(Cox self, const double* params, const int* clusters,
                  double* matrix) except -1 nogil:
    self.settle(params)
    return sum_score_products(self.sets, self.design, self.pool, &self.room, clusters,
                              self.frequencies.values, matrix)


cdef double _find_hazards(Cox self, const double* params) except? -1 nogil:
    cdef Pass context = Pass(<void*>self, params)
    cdef Sweep sweep = plan_sweep(_visit_risks, &context, 1, self.design.product_cost + 3)
    cdef double value, reach
    sweep.vector = &reach
    sweep.n_vector = 1
    sweep.keep_largest = sweep.streams = True
    run_sweep(self.design, self.pool, &sweep)
    self.sets.drop_levels()
    value = sweep.value if isfinite(reach) else NAN
    if reach > PLAIN_REACH and isfinite(value):
        value = self.sets.set_levels()
    self.sets.add_up(NULL, self.sets.times.total, self.sets.times.failing)
    value += event_terms(&self.sets.times)
    self.sets.spread(self.sets.times.hazard, self.sets.times.relief)
    return value


cdef double _visit_risks(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    return _add_risks(<Cox>(<Pass*>context).objective, (<Pass*>context).params, block, scratch,
                      sums.vector)


cdef inline double _add_risks(Cox self, const double* params, Block* block, double* scratch,
                              double* reach) noexcept nogil:
    cdef double* eta = self.sets.eta + block.start
    if params == NULL:
        copy(block.padded, in_block(self.offset.values, block, 0, scratch), eta)
    else:
        self.linear_predictor(block, params, eta)
    cdef const double* weights = NULL
    if self.weights.values != NULL:
        weights = in_block(self.weights.values, block, 1, scratch)
    return relative_risks(block.padded, eta, weights, self.sets.event_weight + block.start,
                          self.sets.risk + block.start, reach)


cdef int _find_ranges(Cox self, const double* direction) except -1 nogil:
    multiply_rows(self.design, self.pool, direction, self.sets.move)
    self.sets.find_extremes(self.sets.move)
    return 0


cdef inline double _range(RiskSets sets, Py_ssize_t k) noexcept nogil:
    if sets.n_failing[k] == 0:
        return 0
    return sets.highest[sets.first_leaf + k] - sets.lowest[sets.first_leaf + k]


cdef int _curve_moves(RiskSets sets, Buffer* room) except -1 nogil:
    """Multiply `move` by the Hessian with respect to the rows' linear predictors."""
    cdef Py_ssize_t i, k, n_times = sets.n_times
    cdef double* totals = reserve(room, 2 * n_times + sets.n_rows)
    cdef double* failing = totals + n_times
    cdef double* by_row = failing + n_times
    cdef double mean, relief
    sets.add_up(sets.move, totals, failing)
    for k in range(n_times):
        score_terms(&sets.times, k, 1, totals + k, failing + k, &mean, &relief)
        failing[k] = relief
    sets.spread(totals, failing)
    sets.collect(0, sets.n_rows, by_row)
    sets.spread(sets.times.hazard, sets.times.relief)
    cdef double expected
    for i in range(sets.n_rows):
        sets.collect(i, 1, &expected)
        sets.move[i] = expected * sets.move[i] - by_row[i]
    return 0
