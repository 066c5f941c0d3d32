"""Many candidates of a GLM's screen in the same passes, each as a series about the base fit."""

import numpy as np

from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from lbcore._core.batch.approach cimport set_border
from lbcore._core.batch.series cimport suits_single_precision
from lbcore._core.design.bordered cimport BorderedDesign
from lbcore._core.kernels.products cimport add_multiple
from lbcore._core.kernels.series cimport (
    BORDER_ROW, BORDER_SLOPE, BORDER_SQUARES, REMAINDER_EXCESS, REMAINDER_GRADIENT, REMAINDER_VALUE,
    Candidates, series_borders, series_remainders)
from lbcore._core.linalg.cholesky cimport Cholesky
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.runtime.threads cimport Chunk, Job
from lbcore._core.solvers.base cimport CONVERGED

# If Newton's step moves no row by 1, a maximum exists. This leaves ample room for rounding.
cdef double NEGLIGIBLE_MOVE = 0.1
# The series' errors are about 1e-7 of what they add. That must not be magnified by a large gain,
# by nearly dependent columns, or by a candidate whose rows all have very little curvature.
cdef double GREATEST_GAIN = 50
cdef double LEAST_PIVOT_SHARE = 1e-3
cdef double LEAST_CURVATURE_SHARE = 0.01

cdef enum:
    # Few enough to be summed in single precision.
    CHUNK_ROWS = 1024


cdef class Candidate(Approach):
    pass


cdef class BatchedFits:
    """The model's design is bordered, and its last column has no penalty. Before `run`, the owner
    sets `origin`, `hessian` and `dropped`, and keeps them alive."""

    def __init__(self, GLM model, Series series, double tol):
        cdef Py_ssize_t k
        self.arena, self.model, self.series = Arena(), model, series
        self.owned = [Candidate(model, tol) for _ in range(BATCH_SIZE)]
        for k in range(BATCH_SIZE):
            self.candidates[k] = <void*>self.owned[k]
        self.columns = DenseDesign([np.empty((0, BATCH_SIZE))], 0, False)
        self.columns.select(0, model.design.rows, model.design.n_rows)
        self.steps = <float*>self.arena.doubles(BATCH_SIZE * model.size)
        self.wanted = HESSIANS
        self.sums = self.arena.doubles(_n_sums(self))

    cdef int run(self, Source candidates) except -1 nogil:
        """Take up to BATCH_SIZE columns close to their maxima, and evaluate them there."""
        self.count = candidates.width
        self.columns.sources[0] = candidates
        self.columns.standardize(self.model.centers)
        _sweep(self, BORDERS)
        _read_each(self, _open)
        while _sets_steps(self, STEPPING):
            _sweep(self, GRADIENTS)
            _read_each(self, _advance)
        if _sets_steps(self, ARRIVED):
            _sweep(self, HESSIANS)
            _read_each(self, _close)
        return 0

    cdef bint has_arrived(self, Py_ssize_t k) noexcept nogil:
        return (<Candidate>self.candidates[k]).stage == ARRIVED

    cdef bint hand_over(self, Py_ssize_t k, Solver solver) except -1 nogil:
        """Put an arrival's result in the solver, and say whether it is certainly the maximum.

        The model's design must have that candidate as its border by now.
        """
        return _hand_over(self, <Candidate>self.candidates[k], solver)


cdef bint _hand_over(BatchedFits self, Candidate candidate, Solver solver) except -1 nogil:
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
    if not (_is_well_conditioned(solver.hessian)
            and solver.propose(solver.hessian) <= solver.threshold()):
        return False
    for j in range(size):
        move += fabs(solver.direction[j]) * sqrt(
            self.series.lengths_squared[j] if j < size - 1 else candidate.length_squared)
    solver.status = CONVERGED
    return move * self.model.self_concordance < NEGLIGIBLE_MOVE


cdef bint _is_well_conditioned(Cholesky hessian) noexcept nogil:
    return hessian.finite and hessian.n_weak == 0 and hessian.least_share >= LEAST_PIVOT_SHARE


# The passes.

cdef Py_ssize_t _n_sums(BatchedFits self) noexcept nogil:
    cdef Py_ssize_t size = self.model.size
    if self.wanted == BORDERS:
        return BATCH_SIZE * (BORDER_ROW + size)
    return BATCH_SIZE * (REMAINDER_GRADIENT + size
                         + (size * (size + 1) // 2 if self.wanted == HESSIANS else 0))


cdef int _sweep(BatchedFits self, Wanted wanted) except -1 nogil:
    self.wanted = wanted
    cdef Py_ssize_t n_rows = self.columns.n_rows, n_sums = _n_sums(self)
    cdef Job job = Job(_run_chunk, _merge, <void*>self, (n_rows + CHUNK_ROWS - 1) // CHUNK_ROWS, 0,
                       n_sums if wanted == BORDERS else n_sums // 2, n_rows * n_sums / 16.0)
    clear(n_sums, self.sums)
    return self.model.pool.run(&job)


cdef void _run_chunk(void* context, Chunk* chunk) noexcept nogil:
    _add_rows(<BatchedFits>context, chunk.index * CHUNK_ROWS, chunk.sums)


cdef inline void _add_rows(BatchedFits self, Py_ssize_t start, double* sums) noexcept nogil:
    cdef Candidates rows
    rows.source, rows.rows = self.columns.sources[0], self.columns.rows
    rows.start, rows.stop = start, min(start + CHUNK_ROWS, self.columns.n_rows)
    rows.scale, rows.shift = self.columns.scale, self.columns.shift
    if self.wanted == BORDERS:
        series_borders(&self.series.tiles, &rows, sums)
    else:
        series_remainders(&self.series.tiles, &rows, self.steps, self.wanted == HESSIANS,
                          <float*>sums)


cdef void _merge(void* context, const double* sums) noexcept nogil:
    _add_chunk(<BatchedFits>context, sums)


cdef inline void _add_chunk(BatchedFits self, const double* sums) noexcept nogil:
    cdef Py_ssize_t j
    cdef double unit = self.series.unit
    cdef double* totals = self.sums
    if self.wanted == BORDERS:
        add_multiple(_n_sums(self), 1, sums, totals)
        return
    for j in range(_n_sums(self)):
        totals[j] += unit * (<const float*>sums)[j]


# The candidates. A reader is given a candidate's first sum; the next ones are BATCH_SIZE apart.

ctypedef int (*Reader)(BatchedFits self, Candidate candidate, const double* sums) except -1 nogil


cdef int _read_each(BatchedFits self, Reader read) except -1 nogil:
    cdef Py_ssize_t k
    for k in range(self.count):
        read(self, <Candidate>self.candidates[k], self.sums + k)
    return 0


cdef inline Point* _wanted_point(Candidate candidate) noexcept nogil:
    return &candidate.trial if candidate.stage == STEPPING else &candidate.current


cdef bint _sets_steps(BatchedFits self, Stage stage) noexcept nogil:
    """Aim the next pass at the candidates in this stage, and say whether there are any."""
    cdef Py_ssize_t j, k
    cdef const double* params
    cdef bint found = False
    memset(self.steps, 0, BATCH_SIZE * self.model.size * sizeof(float))
    for k in range(self.count):
        if (<Candidate>self.candidates[k]).stage == stage:
            found, params = True, _wanted_point(<Candidate>self.candidates[k]).params
            for j in range(self.model.size):
                self.steps[j * BATCH_SIZE + k] = params[j] - self.origin.params[j]
    return found


cdef int _open(BatchedFits self, Candidate candidate, const double* sums) except -1 nogil:
    cdef Py_ssize_t j, size = self.model.size, last = size - 1
    for j in range(size):
        candidate.work[j] = sums[(BORDER_ROW + j) * BATCH_SIZE]
    cdef double corner = candidate.work[last]
    candidate.length_squared = sums[BORDER_SQUARES * BATCH_SIZE]
    candidate.slope = sums[BORDER_SLOPE * BATCH_SIZE]
    candidate.stage = LOST
    if not (suits_single_precision(candidate.length_squared)
            and corner > LEAST_CURVATURE_SHARE * self.series.unit * candidate.length_squared):
        return 0
    copy(size * size, self.hessian, candidate.hessian.matrix())
    set_border(last, candidate.work, corner, candidate.hessian.matrix())
    _set_to_origin(self, candidate, &candidate.current)
    copy(size, self.origin.params, candidate.current.params)
    (<BorderedDesign>self.model.design).expect_border(self.columns.shift[sums - self.sums])
    cdef bint goes_on = candidate.begin_bordered(self.dropped)
    if _is_well_conditioned(candidate.hessian) and (
            candidate.gain < GREATEST_GAIN * self.model.unit_weight):
        candidate.stage = STEPPING if goes_on else ARRIVED
    return 0


cdef int _advance(BatchedFits self, Candidate candidate, const double* sums) except -1 nogil:
    if candidate.stage == STEPPING and _evaluates(self, candidate, sums):
        candidate.stage = STEPPING if candidate.advance() else ARRIVED
    return 0


cdef int _close(BatchedFits self, Candidate candidate, const double* sums) except -1 nogil:
    cdef Py_ssize_t i, j, size = self.model.size, last = size - 1
    if candidate.stage == LOST or not _evaluates(self, candidate, sums):
        return 0
    cdef double* hessian = candidate.hessian.matrix()
    cdef const double* row = sums + (REMAINDER_GRADIENT + size) * BATCH_SIZE
    cdef const double* rest = row + size * BATCH_SIZE
    for j in range(size):
        hessian[j * size + last] += row[j * BATCH_SIZE]
        for i in range(j, last):
            hessian[j * size + i] += rest[0]
            rest += BATCH_SIZE
    return 0


cdef inline void _set_to_origin(BatchedFits self, Candidate candidate, Point* point) noexcept nogil:
    copy(self.model.size - 1, self.origin.gradient, point.gradient)
    point.gradient[self.model.size - 1] = candidate.slope
    point.value = self.origin.value


cdef bint _evaluates(BatchedFits self, Candidate candidate, const double* sums) except -1 nogil:
    """The quadratic at the base fit, less the remainders; or False if the candidate is lost."""
    cdef Py_ssize_t i, j, size = self.model.size
    cdef const double* hessian = candidate.hessian.matrix()
    cdef Point* point = _wanted_point(candidate)
    cdef double* step = candidate.work
    cdef double fall, gain = -sums[REMAINDER_VALUE * BATCH_SIZE]
    _set_to_origin(self, candidate, point)
    for j in range(size):
        step[j] = point.params[j] - self.origin.params[j]
    for j in range(size):
        fall = 0
        for i in range(j):
            fall += hessian[i * size + j] * step[i]
        for i in range(j, size):
            fall += hessian[j * size + i] * step[i]
        gain += (point.gradient[j] - fall / 2) * step[j]
        point.gradient[j] -= fall + sums[(REMAINDER_GRADIENT + j) * BATCH_SIZE]
    point.value += gain
    if sums[REMAINDER_EXCESS * BATCH_SIZE] != 0 or not isfinite(gain):
        candidate.stage = LOST
    return candidate.stage != LOST
