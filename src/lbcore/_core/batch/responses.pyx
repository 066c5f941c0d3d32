"""Problems that share X. Their row arguments lie end to end, and are copied in by turns."""

from libc.string cimport memcpy

from lbcore._core.batch.approach cimport Approach
from lbcore._core.batch.fitter cimport GroupFitter
from lbcore._core.design.base cimport BLOCK, Block, Design
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.linalg.preconditioner cimport Preconditioner
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.glm cimport GLM
from lbcore._core.runtime.memory cimport Arena, copy, take

cdef enum:
    # The problems that share a pass: two register tiles of the matrix products.
    LANES = 12

N_LANES = LANES


cdef struct Window:
    const char* source
    char* target
    Py_ssize_t n_bytes


cdef class Windows:
    """Pairs of contiguous arrays: all the problems' values, and room for one problem's."""

    cdef Arena arena
    cdef Window* windows
    cdef Py_ssize_t count

    def __init__(self, list pairs):
        cdef const unsigned char[::1] source, target
        self.arena = Arena()
        self.arena.owned.append(pairs)
        self.windows = <Window*>self.arena.flags(len(pairs) * sizeof(Window))
        for whole, part in pairs:
            source, target = whole.ravel().view("u1"), part.ravel().view("u1")
            self.windows[self.count] = Window(<const char*>&source[0], <char*>&target[0],
                                              target.shape[0])
            self.count += 1

    cdef void show(self, Py_ssize_t problem) noexcept nogil:
        cdef Window window
        for window in self.windows[:self.count]:
            memcpy(window.target, window.source + problem * window.n_bytes, window.n_bytes)


cdef class Shared:
    """What every thread reads: X, packed once, and the bound for typical weights, factored once."""

    cdef readonly Design design
    cdef Preconditioner bound
    cdef double curvature

    def __init__(self, GLM typical):
        cdef unsigned char* dropped = typical.arena.flags(typical.size)
        self.design = typical.design
        self.bound = typical.new_bound(False)
        self.curvature = typical.typical.curvature * typical.total_weight
        with nogil:
            self.design.hold_if_small()
            typical.factor_bound(self.bound, dropped)


cdef class Lane(Approach):
    """A problem's place in the shared passes. Its objective is on the shared design."""

    cdef GLM model
    cdef Windows windows
    cdef Point* wanted

    def __init__(self, GLM objective, Windows windows, double tol):
        Approach.__init__(self, objective, tol)
        self.model = objective
        self.windows = windows
        objective.set_units()


cdef struct Pass:
    void** lanes
    Py_ssize_t count
    double* params


cdef class ResponseFitter(GroupFitter):
    """`rows` and `starts` count the rows of all problems. Given `lanes`, passes are shared."""

    cdef Py_ssize_t n_rows
    cdef Windows windows
    cdef Py_ssize_t* own_rows
    cdef bint is_packed
    cdef Shared shared
    cdef list lane_list
    cdef void* lanes[LANES]
    cdef double* lane_params
    cdef double* lane_sums

    def __init__(self, Py_ssize_t n_rows, Windows windows, Shared shared, list lanes, *arguments):
        cdef Py_ssize_t k
        GroupFitter.__init__(self, *arguments)
        self.n_rows = n_rows
        self.windows = windows
        self.own_rows = <Py_ssize_t*>self.arena.doubles(0 if self.rows is None else n_rows)
        self.shared = shared
        self.lane_list = lanes
        if shared is not None:
            for k in range(LANES):
                self.lanes[k] = <void*><Lane?>lanes[k]
            self.lane_params = self.arena.doubles(LANES * self.solver.size)
            self.lane_sums = self.arena.doubles(LANES * (self.solver.size + 1))

    cdef int take_problem(self, Py_ssize_t problem) except -1 nogil:
        cdef Py_ssize_t i, first = self.starts[problem], count = self.starts[problem + 1] - first
        self.objective.leave_basis()
        self.windows.show(problem)
        if count < self.n_rows:
            for i in range(count):
                self.own_rows[i] = self.rows[first + i] - problem * self.n_rows
            self.is_packed = False
            return self.take_rows(0, self.own_rows, count)
        if self.is_packed:
            self.null.is_known = False
            return self.objective.bind_rows()
        # Event times and clusters put the rows in an order of their own.
        self.is_packed = not (self.restarts or self.objective.sorts_rows or (
            self.covariance is not None and self.covariance.clusters is not None))
        return self.take_rows(0, NULL, count)

    cdef int fit_chunk(self, const Py_ssize_t* problems, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i
        if self.shared is None:
            return GroupFitter.fit_chunk(self, problems, count)
        for i in range(count):
            if i % LANES == 0:
                _approach_together(self, problems + i, min(count - i, <Py_ssize_t>LANES))
            _finish(self, <Lane>self.lanes[i % LANES], problems[i])
        return 0


cdef int _finish(ResponseFitter self, Lane lane, Py_ssize_t problem) except -1 nogil:
    self.take_problem(problem)
    copy(lane.size, lane.current.params, self.guess)
    lane.model.units.to_caller(self.guess)
    self.objective.units.from_caller(self.guess)
    self.solve_from_guess(lane.n_iter)
    return self.record(problem)


cdef int _approach_together(ResponseFitter self, const Py_ssize_t* problems,
                            Py_ssize_t count) except -1 nogil:
    cdef void* active[LANES]
    cdef Py_ssize_t k, n_left
    for k in range(count):
        active[k] = self.lanes[k]
        _enter(<Lane>active[k], problems[k])
    while count:
        _evaluate_together(self, active, count)
        n_left = 0
        for k in range(count):
            active[n_left] = active[k]
            n_left += _step(<Lane>active[k], self.shared, self.lane_sums + k * self.solver.size,
                            self.lane_sums[count * self.solver.size + k])
        count = n_left
    return 0


cdef int _enter(Lane lane, Py_ssize_t problem) except -1 nogil:
    lane.windows.show(problem)
    lane.model.bind_rows()
    lane.wanted = &lane.current
    return lane.model.default_start(lane.wanted)


cdef bint _step(Lane lane, Shared shared, const double* gradient, double value) except -1 nogil:
    """Hand a lane its evaluation, and say whether it wants another."""
    copy(lane.size, gradient, lane.wanted.gradient)
    lane.wanted.value = value - lane.model.penalty.apply(lane.wanted.params, lane.wanted.gradient)
    if lane.wanted == &lane.trial:
        return lane.advance()
    lane.wanted = &lane.trial
    return lane.begin(shared.bound, shared.curvature / (
        lane.model.typical.curvature * lane.model.total_weight), True)


cdef int _evaluate_together(ResponseFitter self, void** lanes, Py_ssize_t count) except -1 nogil:
    """Leave in `lane_sums` the lanes' gradients, and then their values."""
    cdef Py_ssize_t k, size = self.solver.size
    cdef Pass context = Pass(lanes, count, self.lane_params)
    # The cost sets the blocks, and so the rounding, which must not depend on the other lanes.
    cdef Sweep sweep = plan_sweep(_visit_lanes, &context, 2 * LANES + 2,
                                  LANES * self.objective.row_cost)
    for k in range(count):
        copy(size, (<Lane>lanes[k]).wanted.params, self.lane_params + k * size)
    sweep.vector = self.lane_sums
    sweep.n_vector = LANES * (size + 1)
    return run_sweep(self.shared.design, self.objective.pool, &sweep)


cdef double _visit_lanes(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_lanes((<Lane>(<Pass*>context).lanes[0]).model.design, <Pass*>context, block, scratch,
               sums.vector)
    return 0


cdef void _add_lanes(Design design, Pass* at, Block* block, double* scratch,
                     double* sums) noexcept nogil:
    cdef Py_ssize_t k
    cdef double* eta = take(&scratch, LANES * BLOCK)
    cdef double* residual = take(&scratch, LANES * BLOCK)
    design.multiply(block, at.params, at.count, eta)
    for k in range(at.count):
        sums[at.count * design.n_columns + k] += (<Lane>at.lanes[k]).model.rows_at(
            block, eta + k * BLOCK, residual + k * BLOCK, NULL, scratch)
    design.accumulate(block, residual, at.count, sums)
