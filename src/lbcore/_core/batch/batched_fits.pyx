"""Many candidates of a GLM's screen in the same passes, each as a series about the base fit.

The series see a candidate's listed rows with its usual value, and `ListedRows` correct for that.
"""

from libc.math cimport isfinite, isnan, sqrt
from libc.string cimport memset

from lbcore._core.batch.approach cimport set_border
from lbcore._core.batch.carrier_fit cimport is_well_conditioned
from lbcore._core.batch.series cimport suits_single_precision
from lbcore._core.design.bordered cimport BorderedDesign
from lbcore._core.kernels.products cimport add_multiple, dot
from lbcore._core.kernels.series cimport (
    BORDER_ROW, BORDER_SLOPE, BORDER_SQUARES, REMAINDER_EXCESS, REMAINDER_GRADIENT, REMAINDER_VALUE,
    series_borders, series_remainders)
from lbcore._core.objectives.base cimport Point
from lbcore._core.runtime.memory cimport clear, copy
from lbcore._core.runtime.threads cimport Chunk, Job

# The series' errors are about 1e-7 of what they add. That must not be magnified by a large gain,
# or by a candidate whose rows all have very little curvature.
cdef double GREATEST_GAIN = 50
cdef double LEAST_CURVATURE_SHARE = 0.01
# Where only the maximum's value is wanted, so small a gain is known well enough to be added.
cdef double KNOWN_GAIN = 1e-6

cdef enum:
    # Few enough to be summed in single precision.
    CHUNK_ROWS = 1024


cdef class Candidate(Approach):
    def __init__(self, GLM model, double tol):
        Approach.__init__(self, model, tol)
        self.departures = Departures()
        self.start, self.base_start = self.arena.doubles(self.size), self.arena.doubles(self.size)
        self.border = self.arena.doubles(self.size)


cdef class BatchedFits:
    """The model's design is bordered, and its last column has no penalty.

    The owner fills in the first `count` candidates, with ascending problems, and calls `run`.
    """

    def __init__(self, GLM model, Series series, Moments moments, CandidateReader reader,
                 double tol):
        cdef Py_ssize_t k
        self.arena, self.model, self.series = Arena(), model, series
        self.moments, self.reader = moments, reader
        self.owned = [Candidate(model, tol) for _ in range(BATCH_SIZE)]
        for k in range(BATCH_SIZE):
            self.candidates[k] = <void*>self.owned[k]
        self.listed = ListedRows(moments.rows)
        self.columns.offsets, self.columns.rows = self.offsets, reader.rows
        self.columns.scale, self.columns.shift = self.scale, self.shift
        self.columns.code = reader.code
        self.steps = <float*>self.arena.doubles(BATCH_SIZE * model.size)
        self.wanted = HESSIANS
        self.sums = self.arena.doubles(_n_sums(self))

    cdef int run(self) except -1 nogil:
        """Take the candidates close to their maxima. Those that arrive are evaluated there."""
        cdef bint has_dense = _sets_columns(self)
        self.adds_candidates = False
        _read_each(self, _open_base)
        _climb(self)
        self.adds_candidates = True
        if has_dense:
            _sweep(self, BORDERS)
        _read_each(self, _open)
        _climb(self)
        if _sets_steps(self, True):
            _sweep(self, HESSIANS)
            _read_each(self, _close)
        return 0


cdef int _climb(BatchedFits self) except -1 nogil:
    while _sets_steps(self, False):
        _sweep(self, GRADIENTS)
        _read_each(self, _advance)
    return 0


cdef bint _sets_columns(BatchedFits self) noexcept nogil:
    """Tell the kernels of the candidates, and say whether any is dense. A sparse one reads as 0."""
    cdef Py_ssize_t k
    cdef bint has_dense = False
    self.columns.source = self.reader.column(self.reader.first_problem)
    self.columns.source.width, self.columns.has_missing = self.count, False
    for k in range(BATCH_SIZE):
        has_dense |= _sets_column(
            self, k, (<Candidate>self.candidates[min(k, self.count - 1)]).departures)
    return has_dense


cdef inline bint _sets_column(BatchedFits self, Py_ssize_t k, Departures candidate) noexcept nogil:
    cdef bint is_dense = not candidate.is_sparse
    self.offsets[k] = self.reader.column(candidate.problem).data - self.columns.source.data
    self.scale[k], self.shift[k] = is_dense * candidate.scale, is_dense * candidate.shift
    self.columns.has_missing |= candidate.n_missing > 0
    return is_dense


# The passes.

cdef Py_ssize_t _n_sums(BatchedFits self) noexcept nogil:
    cdef Py_ssize_t size = self.model.size
    if self.wanted == BORDERS:
        return BATCH_SIZE * (BORDER_ROW + size)
    return BATCH_SIZE * (REMAINDER_GRADIENT + size
                         + (size * (size + 1) // 2 if self.wanted == HESSIANS else 0))


cdef int _sweep(BatchedFits self, Wanted wanted) except -1 nogil:
    self.wanted = wanted
    cdef Py_ssize_t n_rows = self.reader.n_rows, n_sums = _n_sums(self)
    cdef Job job = Job(_run_chunk, _merge, <void*>self, (n_rows + CHUNK_ROWS - 1) // CHUNK_ROWS, 0,
                       n_sums if wanted == BORDERS else n_sums // 2, n_rows * n_sums / 16.0)
    clear(n_sums, self.sums)
    return self.model.pool.run(&job)


cdef void _run_chunk(void* context, Chunk* chunk) noexcept nogil:
    _add_rows(<BatchedFits>context, chunk.index * CHUNK_ROWS, chunk.sums)


cdef inline void _add_rows(BatchedFits self, Py_ssize_t start, double* sums) noexcept nogil:
    cdef Candidates rows = self.columns
    rows.start, rows.stop = start, min(start + CHUNK_ROWS, self.reader.n_rows)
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


cdef inline bint _is_climbing(Candidate candidate) noexcept nogil:
    return candidate.stage == STARTING or candidate.stage == STEPPING


cdef bint _sets_steps(BatchedFits self, bint for_arrivals) noexcept nogil:
    """Aim the next pass at those that climb, or at the arrivals, and say whether there are any."""
    cdef Py_ssize_t j, k
    cdef const double* params
    cdef bint found = False
    memset(self.steps, 0, BATCH_SIZE * self.model.size * sizeof(float))
    for k in range(self.count):
        if ((<Candidate>self.candidates[k]).stage == ARRIVED if for_arrivals
                else _is_climbing(<Candidate>self.candidates[k])):
            found, params = True, _wanted_point(<Candidate>self.candidates[k]).params
            for j in range(self.model.size):
                self.steps[j * BATCH_SIZE + k] = params[j] - self.moments.origin.params[j]
    return found


cdef void _start_at(Candidate candidate, const double* params) noexcept nogil:
    candidate.stage, candidate.slope = STARTING, 0
    clear(candidate.size, candidate.border)
    copy(candidate.size, params, candidate.current.params)


cdef int _open_base(BatchedFits self, Candidate candidate, const double* sums) except -1 nogil:
    candidate.stage = IDLE
    if isnan(candidate.departures.base_value):
        _start_at(candidate, candidate.base_start)
    return 0


cdef int _open(BatchedFits self, Candidate candidate, const double* sums) except -1 nogil:
    cdef Py_ssize_t j, size = self.model.size
    cdef double length_squared = sums[BORDER_SQUARES * BATCH_SIZE]
    candidate.stage = LOST
    if isnan(candidate.departures.base_value):
        return 0
    if candidate.departures.is_sparse:
        _start_at(candidate, candidate.start)
        return 0
    candidate.slope = sums[BORDER_SLOPE * BATCH_SIZE]
    for j in range(size):
        candidate.border[j] = sums[(BORDER_ROW + j) * BATCH_SIZE]
    if not (suits_single_precision(length_squared) and candidate.border[size - 1]
            > LEAST_CURVATURE_SHARE * self.series.unit * length_squared):
        return 0
    candidate.departures.largest = sqrt(length_squared)
    copy(size, self.moments.origin.params, candidate.current.params)
    candidate.stage = STARTING
    return _advance(self, candidate, NULL)


cdef int _advance(BatchedFits self, Candidate candidate, const double* sums) except -1 nogil:
    cdef bint goes_on, is_start = candidate.stage == STARTING
    if not (_is_climbing(candidate) and _evaluates(self, candidate, sums, is_start)):
        return 0
    goes_on = _begins(self, candidate) if is_start else candidate.advance()
    if candidate.stage == LOST:
        return 0
    candidate.stage = STEPPING if goes_on else ARRIVED
    if not self.adds_candidates and candidate.gain <= KNOWN_GAIN * self.model.unit_weight:
        candidate.departures.base_value = candidate.current.value + candidate.gain
        candidate.stage = ARRIVED
    return 0


cdef bint _begins(BatchedFits self, Candidate candidate) except -1 nogil:
    (<BorderedDesign>self.model.design).set_border_units(candidate.departures.scale,
                                                         candidate.departures.shift)
    candidate.dropped[candidate.size - 1] = not self.adds_candidates
    cdef bint goes_on = candidate.begin_bordered(self.moments.base.dropped)
    if not (is_well_conditioned(candidate.hessian, self.moments)
            and candidate.gain < GREATEST_GAIN * self.model.unit_weight):
        candidate.stage = LOST
    return goes_on


cdef int _close(BatchedFits self, Candidate candidate, const double* sums) except -1 nogil:
    cdef Py_ssize_t i, j, size = self.model.size, last = size - 1
    if candidate.stage == LOST or not _evaluates(self, candidate, sums, True):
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


cdef bint _evaluates(BatchedFits self, Candidate candidate, const double* sums,
                     bint with_hessian) except -1 nogil:
    """The quadratic at the base fit, less any remainders, and corrected for the listed rows; or
    False if the candidate is lost. The Hessian lacks its remainders."""
    cdef Py_ssize_t i, j, size = self.model.size
    cdef double* hessian = candidate.hessian.matrix()
    cdef Point* point = _wanted_point(candidate)
    cdef double* step = candidate.work
    cdef double fall, gain = 0
    copy(size * size, self.moments.hessian, hessian)
    set_border(size - 1, candidate.border, candidate.border[size - 1], hessian)
    copy(size, self.moments.origin.gradient, point.gradient)
    point.gradient[size - 1] = candidate.slope
    for j in range(size):
        step[j] = point.params[j] - self.moments.origin.params[j]
    for j in range(size):
        fall = dot(size - j, hessian + j * size + j, step + j)
        for i in range(j):
            fall += hessian[i * size + j] * step[i]
        gain += (point.gradient[j] - fall / 2) * step[j]
        point.gradient[j] -= fall + _sum(sums, REMAINDER_GRADIENT + j)
    point.value = self.moments.origin.value + (gain - _sum(sums, REMAINDER_VALUE))
    self.listed.take_departures(candidate.departures, self.adds_candidates)
    self.listed.add(step, point, hessian if with_hessian else NULL, True)
    if _sum(sums, REMAINDER_EXCESS) != 0 or not isfinite(point.value):
        candidate.stage = LOST
    return candidate.stage != LOST


cdef inline double _sum(const double* sums, Py_ssize_t index) noexcept nogil:
    return 0 if sums == NULL else sums[index * BATCH_SIZE]
