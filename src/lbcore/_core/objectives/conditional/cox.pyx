"""Cox's partial likelihood with the exact rule for ties.

A time with one event has Breslow's term. Each other time is a matched set of its risk set, and a
stratum's nested risk sets share one run of the recursion.
"""

from libc.math cimport INFINITY

from lbcore._core.design.base cimport Block, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Moves, Point
from lbcore._core.objectives.conditional.chain cimport (
    Chain, add_information, add_member, add_products, add_slopes, chain_room, empty_chain, end_set,
    new_chain, run_chain, write_rows)
from lbcore._core.objectives.cox cimport Cox
from lbcore._core.objectives.parts cimport HessianFree, Subsampling
from lbcore._core.objectives.survival.passes cimport multiply_rows, sum_columns
from lbcore._core.objectives.survival.risk_sets cimport RiskSets, weight_of
from lbcore._core.runtime.memory cimport Buffer, clear, release, reserve, take, whole_groups
from lbcore._core.runtime.threads cimport ThreadPool

# The recursion with so many columns costs about as much again as without them.
cdef double COLUMNS_PER_EVALUATION = 10

# The times to which Breslow's sums give their weight.
cdef enum Times:
    ALL
    UNTIED
    WITH_SURVIVORS


cdef struct RowPass:
    void* design
    double* rows


cdef class ExactCox(Cox):
    """It takes no weights. What it inherits, such as the baseline hazard, is by Breslow's rule."""

    cdef Py_ssize_t most_tied
    cdef Buffer members

    def __init__(self, Design design, ThreadPool pool, **arguments):
        Cox.__init__(self, design, pool, **arguments)
        self.subsampling = Subsampling(self)
        self.hessian_free = _HessianFree(self, self.hessian_free)

    def __dealloc__(self):
        release(&self.members)

    cdef int bind_rows(self) except -1 nogil:
        cdef Py_ssize_t k
        Cox.bind_rows(self)
        self.most_tied = 0
        for k in range(self.sets.n_times):
            self.most_tied = max(self.most_tied, <Py_ssize_t>self.sets.n_failing[k])
        if self.most_tied > 1:
            self.hessian_cost = min(self.hessian_cost, self.size / COLUMNS_PER_EVALUATION)
        return 0

    @property
    def recursion_bytes(self):
        n_columns = 1 if self.is_wide else self.size
        return 0 if self.most_tied < 2 else sizeof(double) * _chain_room(self, n_columns)

    cdef int default_start(self, Point* point) except -1 nogil:
        clear(self.size, point.params)
        return self.log_likelihood(point, NULL)

    cdef int log_likelihood(self, Point* point, double* hessian) except -1 nogil:
        cdef Py_ssize_t j
        _weigh_times(self, UNTIED)
        Cox.log_likelihood(self, point, hessian)
        _weigh_times(self, ALL)
        for j in range(self.size if hessian != NULL else 0):
            self.hessian_mass[j] -= hessian[j * (self.size + 1)]
        point.value += _add_tied(self, NULL, point.gradient, hessian)
        for j in range(self.size if hessian != NULL else 0):
            self.hessian_mass[j] += hessian[j * (self.size + 1)]
        return 0

    cdef int data_bound(self, double* matrix) except -1 nogil:
        _weigh_times(self, WITH_SURVIVORS)
        Cox.data_bound(self, matrix)
        return _weigh_times(self, ALL)

    cdef int moves(self, const double* direction, Moves* moves) except -1 nogil:
        """Tied events are compared with the rows that outlast them, and not with each other."""
        cdef Py_ssize_t i, k
        cdef Chain chain = new_chain(reserve(&self.members, chain_room(self.n_obs, 0, 0)),
                                     self.n_obs, 0, self.pool, 0)
        moves[0] = Moves(0, 0)
        multiply_rows(self.design, self.pool, direction, self.sets.move)
        self.sets.find_extremes(self.sets.move)
        for i in range(self.sets.n_rows):
            k = self.sets.first_leaf + (self.sets.slot[i] >> 1)
            if self.sets.slot[i] & 1 and self.sets.n_failing[self.sets.slot[i] >> 1] == 1:
                moves.largest = max(moves.largest, self.sets.highest[k] - self.sets.lowest[k])
                moves.wrong = max(moves.wrong, self.sets.highest[k] - self.sets.move[i])
        k = 0
        while _next_chain(self.sets, &k, &chain):
            _add_moves(&chain, self.sets.move, moves)
        return 0


cdef class _HessianFree(HessianFree):
    cdef HessianFree breslow

    def __init__(self, owner, HessianFree breslow):
        self.breslow, self.is_preferred = breslow, breslow.is_preferred

    cdef int multiply(self, const double* params, const double* vector,
                      double* product) except -1 nogil:
        _weigh_times(<ExactCox>self.owner, UNTIED)
        self.breslow.multiply(params, vector, product)
        _weigh_times(<ExactCox>self.owner, ALL)
        _add_tied(<ExactCox>self.owner, vector, product, NULL)
        return 0

    cdef int approximate(self, Preconditioner approximation, Preconditioner bound,
                         const double* params) except -1 nogil:
        return self.breslow.approximate(approximation, bound, params)


cdef inline Py_ssize_t _chain_room(ExactCox self, Py_ssize_t n_columns) noexcept nogil:
    return chain_room(self.n_obs, min(self.most_tied, self.n_obs // 2), n_columns)


cdef int _weigh_times(ExactCox self, Times wanted) except -1 nogil:
    if self.most_tied > 1:
        self.is_settled = False
        _set_weights(self.sets, wanted)
    return 0


cdef void _set_weights(RiskSets sets, Times wanted) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double* weight = sets.times.weight
    if wanted == WITH_SURVIVORS:
        sets.drop_levels()
        for i in range(sets.n_rows):
            sets.risk[i] = weight_of(sets, i)
        sets.add_up(NULL, sets.times.total, sets.times.failing)
    for k in range(sets.n_times):
        weight[k] = sets.n_failing[k]
        if (wanted == UNTIED and weight[k] > 1
                or wanted == WITH_SURVIVORS and weight[k] == sets.times.total[k]):
            weight[k] = 0
    for i in range(sets.n_rows):
        sets.event_weight[i] = (sets.slot[i] & 1) * (weight[sets.slot[i] >> 1] > 0) * weight_of(
            sets, i)


cdef double _add_tied(ExactCox self, const double* direction, double* vector,
                      double* hessian) except? -1 nogil:
    """At the point that was last settled, return the tied times' value. Add their gradient and
    any Hessian or, given a direction, their Hessian times that."""
    if self.most_tied < 2:
        return 0
    cdef Py_ssize_t k = 0, length = whole_groups(self.sets.n_rows)
    cdef Py_ssize_t n_columns = self.size if hessian != NULL else direction != NULL
    cdef Py_ssize_t stride = whole_groups(self.size) if hessian != NULL else n_columns
    cdef double value = 0
    cdef double* room = reserve(&self.members, (1 + stride) * length + _chain_room(self, n_columns))
    cdef double* by_row = take(&room, length)
    cdef double* x = take(&room, stride * length)
    cdef Chain chain = new_chain(room, self.n_obs, n_columns, self.pool, 0)
    cdef RowPass context = RowPass(<void*>self.design, x)
    cdef Sweep sweep = plan_sweep(_visit_rows, &context, 0, self.size)
    if hessian != NULL:
        run_sweep(self.design, self.pool, &sweep)
    elif direction != NULL:
        multiply_rows(self.design, self.pool, direction, x)
    clear(length, by_row)
    while _next_chain(self.sets, &k, &chain):
        value += run_chain(&chain, self.sets.eta, x, stride)
        if direction == NULL:
            add_slopes(&chain, 1, by_row)
        else:
            add_products(&chain, 1, by_row)
        if hessian != NULL:
            add_information(&chain, 1, hessian)
        self.pool.poll()
    sum_columns(self.design, self.pool, by_row, False, self.work)
    add_multiple(self.size, 1, self.work, vector)
    return value


cdef double _visit_rows(void* context, Block* block, double* _scratch, Sums* _sums) noexcept nogil:
    cdef RowPass* at = <RowPass*>context
    write_rows(<Design>at.design, block,
               at.rows + block.start * whole_groups((<Design>at.design).n_columns))
    return 0


cdef bint _next_chain(RiskSets sets, Py_ssize_t* time, Chain* chain) noexcept nogil:
    """Gather the next tied time from `time` on, with any others whose risk sets contain its own.

    `time` moves past them. Return False if there is none.
    """
    cdef Py_ssize_t i, k = time[0], row
    while k < sets.n_times and sets.n_failing[k] < 2:
        k += 1
    if k == sets.n_times:
        return False
    cdef Py_ssize_t first = k
    while first and sets.stratum[first - 1] == sets.stratum[k]:
        first -= 1
    row = sets.first_row[first]
    empty_chain(chain)
    while k < sets.n_times and sets.stratum[k] == sets.stratum[first] and (
            sets.is_nested or not chain.rows.count):
        if sets.n_failing[k] > 1:
            for i in range(row, sets.first_row[k + 1]):
                if sets.slot[i] != 2 * k + 1 and (sets.is_nested or sets.leaves[i] > k):
                    add_member(chain, i, <Py_ssize_t>weight_of(sets, i))
            row = sets.first_row[k + 1]
            for i in range(sets.first_row[k], row):
                if sets.slot[i] & 1:
                    add_member(chain, i, <Py_ssize_t>weight_of(sets, i))
            end_set(chain, sets.n_failing[k])
        k += 1
    time[0] = k
    return True


cdef void _add_moves(Chain* chain, const double* move, Moves* moves) noexcept nogil:
    cdef Py_ssize_t m, end_of_cases = 0
    cdef double own, highest = -INFINITY, lowest = INFINITY, best_control = -INFINITY
    for m in range(chain.rows.count):
        if chain.rows.n_cases[m] and m:
            best_control, end_of_cases = highest, m + chain.rows.n_cases[m]
        own = move[chain.position[m]]
        highest, lowest = max(highest, own), min(lowest, own)
        if m < end_of_cases:
            moves.largest = max(moves.largest, highest - lowest)
            moves.wrong = max(moves.wrong, best_control - own)
