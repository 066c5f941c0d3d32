"""Several candidates of a GLM's screen in the same passes, which read the base columns once."""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from lbcore._core.batch.approach cimport border_matrix, rows_at
from lbcore._core.design.base cimport BLOCK, Block
from lbcore._core.design.bordered cimport BorderedDesign
from lbcore._core.design.sweep cimport Sums, Sweep, plan_sweep, run_sweep
from lbcore._core.kernels.products cimport add_multiple, dot, scale_rows
from lbcore._core.memory cimport copy, take, whole_groups
from lbcore._core.objectives.row_values cimport in_block
from lbcore._core.solvers.base cimport CONVERGED

# If Newton's step moves no row by 1, a maximum exists. This leaves ample room for rounding.
cdef double NEGLIGIBLE_MOVE = 0.1

cdef enum:
    WORK_VECTORS = 2 * CANDIDATES_AT_ONCE + 4
    # A candidate's own sums: these four, its row of the Hessian, and the base's part of that.
    VALUE = 0
    SLOPE = 1
    CORNER = 2
    SQUARES = 3
    ROW = 4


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
            self.owned.append(candidate)
            self.candidates[k] = <void*>candidate
        self.params = self.arena.doubles(CANDIDATES_AT_ONCE * model.size)
        self.sums = self.arena.doubles(_own_sums(self, CANDIDATES_AT_ONCE))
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
        cdef Py_ssize_t k, n_left
        memcpy(self.active, self.candidates, count * sizeof(void*))
        self.n_active = count
        _sweep(self, True)
        for k in range(count):
            _open(self, <Candidate>self.active[k], self.sums + _own_sums(self, k))
        while self.n_active:
            for k in range(self.n_active):
                copy(self.base.n_columns, _wanted(<Candidate>self.active[k]).params,
                     self.params + k * self.base.n_columns)
            _sweep(self, False)
            n_left = 0
            for k in range(self.n_active):
                self.active[n_left] = self.active[k]
                n_left += _step(self, <Candidate>self.active[k], k)
            self.n_active = n_left
        return 0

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


cdef inline Py_ssize_t _own_sums(Lockstep self, Py_ssize_t k) noexcept nogil:
    """Where a candidate's own sums start. Before them all is a vector by base column for each."""
    cdef Py_ssize_t width = self.base.n_columns
    return CANDIDATES_AT_ONCE * width + k * (ROW + width + width * width)


cdef inline Point* _wanted(Candidate candidate) noexcept nogil:
    return &candidate.current if candidate.is_ending else &candidate.trial


cdef int _sweep(Lockstep self, bint at_origin) except -1 nogil:
    # The cost sets the slabs, and so the rounding, which must not depend on the other candidates.
    cdef Sweep sweep = plan_sweep(_visit_step, <void*>self, WORK_VECTORS,
                                  CANDIDATES_AT_ONCE * self.model.row_cost)
    if at_origin:
        sweep.visit = _visit_borders
    sweep.vector = self.sums
    sweep.n_vector = _own_sums(self, CANDIDATES_AT_ONCE)
    return run_sweep(self.base, self.model.team, &sweep)


cdef int _open(Lockstep self, Candidate candidate, double* own) except -1 nogil:
    cdef Py_ssize_t last = self.base.n_columns
    copy(last + 1, self.origin.params, candidate.current.params)
    copy(last, self.origin.gradient, candidate.current.gradient)
    candidate.current.gradient[last] = own[SLOPE]
    candidate.current.value = self.origin.value
    candidate.length_squared = own[SQUARES]
    border_matrix(last, self.hessian, last + 1, own + ROW, own[CORNER], candidate.hessian.matrix())
    candidate.is_ending = not candidate.begin_bordered(self.dropped)
    return 0


cdef bint _step(Lockstep self, Candidate candidate, Py_ssize_t k) except -1 nogil:
    """Hand a candidate its evaluation, and say whether it wants another."""
    cdef Py_ssize_t last = self.base.n_columns
    cdef const double* own = self.sums + _own_sums(self, k)
    cdef Point* point = _wanted(candidate)
    copy(last, self.sums + k * last, point.gradient)
    point.gradient[last] = own[SLOPE]
    point.value = own[VALUE] - self.model.apply_ridge(point.params, point.gradient)
    if not candidate.is_ending:
        candidate.is_ending = not candidate.advance()
        return True
    border_matrix(last, own + ROW + last, last, own + ROW, own[CORNER], candidate.hessian.matrix())
    self.model.add_ridge(candidate.hessian.matrix())
    return False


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
    cdef const double* column
    cdef double* own
    for k in range(self.n_active):
        column, own = _load(<Candidate>self.active[k], block, scratch), sums + _own_sums(self, k)
        own[SLOPE] += dot(block.padded, column, self.slopes + block.start)
        own[SQUARES] += dot(block.count, column, column)
        _add_row(self, block, column, self.curvatures + block.start, scratch + BLOCK, own)


cdef inline void _add_row(Lockstep self, Block* block, const double* column,
                          const double* curvature, double* weighted, double* own) noexcept nogil:
    scale_rows(block.padded, column, 0, 1, curvature, weighted, 0)
    own[CORNER] += dot(block.padded, weighted, column)
    self.base.accumulate(block, weighted, 1, own + ROW)


cdef double _visit_step(void* context, Block* block, double* scratch, Sums* sums) noexcept nogil:
    _add_step(<Lockstep>context, block, scratch, sums.vector)
    return 0


cdef void _add_step(Lockstep self, Block* block, double* scratch, double* sums) noexcept nogil:
    cdef Py_ssize_t k
    cdef double* eta = take(&scratch, CANDIDATES_AT_ONCE * BLOCK)
    cdef double* residual = take(&scratch, CANDIDATES_AT_ONCE * BLOCK)
    self.base.multiply(block, self.params, self.n_active, eta)
    for k in range(self.n_active):
        _add_candidate(self, <Candidate>self.active[k], block, eta + k * BLOCK,
                       residual + k * BLOCK, scratch, sums + _own_sums(self, k))
    self.base.accumulate(block, residual, self.n_active, sums)


cdef inline void _add_candidate(Lockstep self, Candidate candidate, Block* block, double* eta,
                                double* residual, double* scratch, double* own) noexcept nogil:
    cdef Py_ssize_t last = self.base.n_columns
    cdef const double* column = _load(candidate, block, take(&scratch, BLOCK))
    cdef double* curvature = take(&scratch, BLOCK) if candidate.is_ending else NULL
    add_multiple(block.padded, _wanted(candidate).params[last], column, eta)
    own[VALUE] += rows_at(self.model, block, eta, residual, curvature, scratch)
    own[SLOPE] += dot(block.padded, column, residual)
    if candidate.is_ending:
        _add_row(self, block, column, curvature, eta, own)
        self.base.gram(block, curvature, own + ROW + last, last)
