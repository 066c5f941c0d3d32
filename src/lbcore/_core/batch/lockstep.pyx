"""Several candidates of a GLM's screen in the same passes, which read the base columns once."""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from lbcore._core.batch.approach cimport rows_at, set_border
from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.bordered cimport BorderedDesign
from lbcore._core.design.sweep cimport Sums, Sweep, Visitor, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport add_multiple, dot, scale_rows
from lbcore._core.memory cimport copy, take, whole_groups
from lbcore._core.objectives.row_values cimport in_block
from lbcore._core.solvers.base cimport CONVERGED

# If Newton's step moves no row by 1, a maximum exists. This leaves ample room for rounding.
cdef double NEGLIGIBLE_MOVE = 0.1

# After Newton's step and its correction, the gain left comes from the sampling noise in the
# Hessian's change: this many times the columns over the rows, beside the plain forecast.
cdef double NOISE_MARGIN = 16

cdef enum:
    WORK_VECTORS = 3 * CANDIDATES_AT_ONCE + 4
    # A candidate's own sums.
    VALUE = 0
    SLOPE = 1
    CORNER = 2
    SQUARES = 3
    N_OWN = 4


cdef class Candidate(Approach):
    pass


cdef class Lockstep:
    """The model's design is bordered, and its last column has no penalty."""

    def __init__(self, GLM model, double tol):
        cdef BorderedDesign design = model.design
        cdef Candidate candidate
        cdef Py_ssize_t k
        self.arena, self.owned = Arena(), []
        self.model, self.base = model, design.base
        for k in range(CANDIDATES_AT_ONCE):
            candidate = Candidate(model, tol)
            candidate.column = design.border.view()
            candidate.first_margin = min(candidate.first_margin,
                                         NOISE_MARGIN * model.size / design.n_rows)
            self.owned.append(candidate)
            self.candidates[k] = <void*>candidate
        self.params = self.arena.doubles(CANDIDATES_AT_ONCE * model.size)
        self.sums = self.arena.doubles(_own_at(self, CANDIDATES_AT_ONCE))
        self.grams = self.arena.doubles(self.base.grams_size(CANDIDATES_AT_ONCE))
        self.slopes = self.arena.doubles(whole_groups(design.n_rows))
        self.curvatures = self.arena.doubles(whole_groups(design.n_rows))
        self.lengths_squared = self.arena.doubles(model.size)

    cdef int study(self, Point origin, const double* hessian,
                   const unsigned char* dropped) except -1 nogil:
        """Take up the base fit. The caller keeps these alive."""
        cdef Sweep sweep = plan_sweep(_visit_origin, <void*>self, 3, self.model.row_cost)
        self.origin, self.hessian, self.dropped = origin, hessian, dropped
        sweep.vector = self.lengths_squared
        sweep.n_vector = self.base.n_columns
        return run_sweep(self.base, self.model.team, &sweep)

    cdef void enter(self, Py_ssize_t k, Source source) noexcept nogil:
        (<Candidate>self.candidates[k]).column.sources[0] = source
        (<Candidate>self.candidates[k]).column.standardize(self.model.centers)

    cdef int run(self, Py_ssize_t count) except -1 nogil:
        """Take the first candidates as near to their maxima as may be, and evaluate them there."""
        _call_up(self, count)
        _sweep(self, _visit_borders, False)
        _keep_those_that(self, _opens)
        while self.n_active:
            _sweep(self, _visit_step, False)
            _keep_those_that(self, _steps_on)
        _call_up(self, count)
        _sweep(self, _visit_step, True)
        return _keep_those_that(self, _closes)

    cdef bint hand_over(self, Py_ssize_t k, Solver solver) except -1 nogil:
        """Put a candidate's result in the solver, and say whether it is certainly the maximum.

        The model's design must have that candidate as its border by now.
        """
        return _hand_over(self, <Candidate>self.candidates[k], solver)


cdef bint _hand_over(Lockstep self, Candidate candidate, Solver solver) except -1 nogil:
    cdef Py_ssize_t j, size = solver.size
    cdef double move = 0
    copy(size, candidate.current.params, solver.current.params)
    copy(size, candidate.current.gradient, solver.current.gradient)
    copy(size * size, candidate.hessian.matrix(), solver.hessian.matrix())
    solver.current.value, solver.n_iter = candidate.current.value, candidate.n_iter
    memcpy(solver.dropped, candidate.dropped, size)
    memset(solver.infinite, 0, size)
    self.model.has_sums = False
    self.model.factor(solver.hessian, solver.dropped, False)
    if not (solver.hessian.finite and solver.hessian.n_weak == 0
            and solver.propose(solver.hessian) <= solver.threshold()):
        return False
    self.lengths_squared[size - 1] = candidate.length_squared
    for j in range(size):
        move += fabs(solver.direction[j]) * sqrt(self.lengths_squared[j])
    solver.status = CONVERGED
    return move * self.model.drift < NEGLIGIBLE_MOVE


# The sums of a pass are the active candidates' gradients by base column, then their rows of the
# Hessian likewise, then each one's own.

cdef inline Py_ssize_t _row_at(Lockstep self, Py_ssize_t k) noexcept nogil:
    return (CANDIDATES_AT_ONCE + k) * self.base.n_columns


cdef inline Py_ssize_t _own_at(Lockstep self, Py_ssize_t k) noexcept nogil:
    return _row_at(self, CANDIDATES_AT_ONCE) + k * N_OWN


cdef inline Point* _wanted(Lockstep self, Candidate candidate) noexcept nogil:
    return &candidate.current if self.is_ending else &candidate.trial


cdef inline void _call_up(Lockstep self, Py_ssize_t count) noexcept nogil:
    memcpy(self.active, self.candidates, count * sizeof(void*))
    self.n_active = count


cdef int _sweep(Lockstep self, Visitor visit, bint is_ending) except -1 nogil:
    cdef Py_ssize_t k, width = self.base.n_columns
    # The cost sets the slabs, and so the rounding, which must not depend on the other candidates.
    cdef Sweep sweep = plan_sweep(visit, <void*>self, WORK_VECTORS,
                                  CANDIDATES_AT_ONCE * self.model.row_cost)
    self.is_ending = is_ending
    for k in range(self.n_active):
        copy(width, _wanted(self, <Candidate>self.active[k]).params, self.params + k * width)
    sweep.vector = self.sums
    sweep.n_vector = _own_at(self, CANDIDATES_AT_ONCE)
    if is_ending:
        sweep.matrix = self.grams
        sweep.n_matrix = self.base.grams_size(CANDIDATES_AT_ONCE)
    return run_sweep(self.base, self.model.team, &sweep)


# Hands the k-th active candidate its sums, and says whether it wants another pass.
ctypedef bint (*Reader)(Lockstep self, Candidate candidate, Py_ssize_t k) except -1 nogil


cdef int _keep_those_that(Lockstep self, Reader reads_on) except -1 nogil:
    cdef Py_ssize_t k, n_left = 0
    for k in range(self.n_active):
        self.active[n_left] = self.active[k]
        n_left += reads_on(self, <Candidate>self.active[k], k)
    self.n_active = n_left
    return 0


cdef bint _opens(Lockstep self, Candidate candidate, Py_ssize_t k) except -1 nogil:
    cdef Py_ssize_t last = self.base.n_columns
    cdef const double* own = self.sums + _own_at(self, k)
    copy(last + 1, self.origin.params, candidate.current.params)
    copy(last, self.origin.gradient, candidate.current.gradient)
    candidate.current.gradient[last] = own[SLOPE]
    candidate.current.value = self.origin.value
    candidate.length_squared = own[SQUARES]
    copy((last + 1) * (last + 1), self.hessian, candidate.hessian.matrix())
    set_border(last, self.sums + _row_at(self, k), own[CORNER], candidate.hessian.matrix())
    return candidate.begin_bordered(self.dropped)


cdef bint _steps_on(Lockstep self, Candidate candidate, Py_ssize_t k) except -1 nogil:
    _read_point(self, k, &candidate.trial)
    return candidate.advance()


cdef bint _closes(Lockstep self, Candidate candidate, Py_ssize_t k) except -1 nogil:
    cdef Py_ssize_t last = self.base.n_columns
    cdef double* hessian = candidate.hessian.matrix()
    _read_point(self, k, &candidate.current)
    self.base.read_gram(self.grams, k, CANDIDATES_AT_ONCE, hessian, last + 1)
    set_border(last, self.sums + _row_at(self, k), self.sums[_own_at(self, k) + CORNER], hessian)
    self.model.add_ridge(hessian)
    return False


cdef void _read_point(Lockstep self, Py_ssize_t k, Point* point) noexcept nogil:
    cdef Py_ssize_t last = self.base.n_columns
    cdef const double* own = self.sums + _own_at(self, k)
    copy(last, self.sums + k * last, point.gradient)
    point.gradient[last] = own[SLOPE]
    point.value = own[VALUE] - self.model.apply_ridge(point.params, point.gradient)


cdef inline const double* _load(Candidate candidate, Block* block, double* room) noexcept nogil:
    cdef Block part = block[0]
    part.scratch = room
    candidate.column.load(&part)
    return part.panel


cdef double _visit_origin(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _keep_rows(<Lockstep>context, block, scratch, sums.vector)
    return 0


cdef void _keep_rows(Lockstep self, Block* block, double* eta, double* squares) noexcept nogil:
    self.base.multiply(block, self.origin.params, 1, eta)
    rows_at(self.model, block, eta, self.slopes + block.start, self.curvatures + block.start,
            eta + BLOCK)
    self.base.add_squares(block, in_block(NULL, block, 1, eta), squares)


cdef double _visit_borders(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_borders(<Lockstep>context, block, scratch, sums.vector)
    return 0


cdef void _add_borders(Lockstep self, Block* block, double* scratch, double* sums) noexcept nogil:
    cdef Py_ssize_t k
    cdef double* weighted = take(&scratch, CANDIDATES_AT_ONCE * BLOCK)
    cdef const double* column
    cdef double* own
    for k in range(self.n_active):
        column, own = _load(<Candidate>self.active[k], block, scratch), sums + _own_at(self, k)
        own[SLOPE] += dot(block.padded, column, self.slopes + block.start)
        own[SQUARES] += dot(block.count, column, column)
        own[CORNER] += _weigh(block, column, self.curvatures + block.start, weighted + k * BLOCK)
    self.base.accumulate(block, weighted, self.n_active, sums + _row_at(self, 0))


cdef inline double _weigh(Block* block, const double* column, const double* curvature,
                          double* weighted) noexcept nogil:
    """Write the column times the curvatures, and return the Hessian's corner."""
    scale_rows(block.padded, column, 0, 1, curvature, weighted, 0)
    return dot(block.padded, weighted, column)


cdef double _visit_step(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_step(<Lockstep>context, block, scratch, sums)
    return 0


cdef void _add_step(Lockstep self, Block* block, double* scratch, Sums* sums) noexcept nogil:
    cdef Py_ssize_t k, at, count = self.n_active
    # To spare the cache, each candidate's residuals replace the predictors of the one before.
    cdef double* residual = take(&scratch, BLOCK)
    cdef double* eta = take(&scratch, CANDIDATES_AT_ONCE * BLOCK)
    cdef double* curvature = take(&scratch, CANDIDATES_AT_ONCE * BLOCK)
    cdef double* weighted = take(&scratch, CANDIDATES_AT_ONCE * BLOCK)
    cdef const double* column
    cdef double* own
    self.base.multiply(block, self.params, count, eta)
    for k in range(count):
        at, own = k * BLOCK, sums.vector + _own_at(self, k)
        column = _load(<Candidate>self.active[k], block, scratch)
        add_multiple(block.padded,
                     _wanted(self, <Candidate>self.active[k]).params[self.base.n_columns], column,
                     eta + at)
        own[VALUE] += rows_at(self.model, block, eta + at, residual + at,
                              curvature + at if self.is_ending else NULL, scratch + BLOCK)
        own[SLOPE] += dot(block.padded, column, residual + at)
        if self.is_ending:
            own[CORNER] += _weigh(block, column, curvature + at, weighted + at)
    self.base.accumulate(block, residual, count, sums.vector)
    if self.is_ending:
        self.base.accumulate(block, weighted, count, sums.vector + _row_at(self, 0))
        self.base.grams(block, curvature, count, CANDIDATES_AT_ONCE, sums.matrix)
