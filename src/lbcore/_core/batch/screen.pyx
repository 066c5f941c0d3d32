"""The base model with one candidate column after another, each from the base fit."""

from libc.math cimport isnan

from lbcore._core.batch.approach cimport Approach, set_border
from lbcore._core.batch.batched_fits cimport BatchedFits
from lbcore._core.batch.fitter cimport Fitter
from lbcore._core.batch.series cimport Series
from lbcore._core.design.bordered cimport BorderedDesign
from lbcore._core.design.dense cimport DenseDesign
from lbcore._core.kernels cimport packing
from lbcore._core.kernels.products cimport dot
from lbcore._core.kernels.series cimport BATCH_SIZE
from lbcore._core.kernels.staging cimport stage_columns
from lbcore._core.objectives.base cimport Point
from lbcore._core.objectives.regression cimport Regression
from lbcore._core.runtime.memory cimport Buffer, clear, copy, release, reserve
from lbcore._core.solvers.base cimport CONVERGED, INVALID, Solver

cdef enum:
    # Where candidates lie side by side, a cache line of each row is fetched once for them all.
    CACHE_LINE = 64

BEST_TOGETHER = BATCH_SIZE


cdef class ScreenFitter(Fitter):
    """The solver's design is bordered, by a column with room after it to fill a group of rows.

    `base` is the base model's solver, once it has run, and `series` may expand its rows. If there
    is a `refit`, another solver for this thread alone, a candidate's NaNs leave out their rows.
    `base_values` gets the base model's objective on each candidate's rows; or, where the penalty
    involves the candidate, what `pinned` reaches with its coefficient held at 0.
    """

    cdef BorderedDesign design
    cdef double* column
    cdef Py_ssize_t n_table_rows, n_rows
    cdef const Py_ssize_t* rows
    cdef Py_ssize_t* complete_rows
    cdef Solver base, refit, pinned
    cdef bint is_warm
    cdef double[::1] base_values

    cdef DenseDesign candidates
    cdef Py_ssize_t first_candidate, first_staged, n_staged, item_size, staged_stride
    cdef Buffer staging
    cdef char* staged

    # The base fit and its Hessian, and the ways to step from there.
    cdef Point origin
    cdef double* hessian
    cdef BatchedFits batched_fits
    cdef Approach approach

    def __init__(self, Solver base, Series series, Solver refit, Solver pinned, base_values, rows,
                 bint is_warm, *arguments):
        cdef const Py_ssize_t[::1] index = rows
        Fitter.__init__(self, *arguments)
        cdef Py_ssize_t size = self.solver.size
        self.design = self.objective.design
        self.column = <double*>self.arena.borrow(self.design.column)
        self.n_table_rows = len(self.design.column)
        self.arena.owned.append(rows)
        if rows is not None:
            self.rows = &index[0]
        self.n_rows = self.design.n_rows
        self.base, self.refit, self.pinned, self.base_values = base, refit, pinned, base_values
        self.is_warm = is_warm and base.status == CONVERGED and base.objective.units.basis is None
        self.complete_rows = <Py_ssize_t*>self.arena.doubles(0 if refit is None else self.n_rows)
        # An odd number of cache lines apart, so that the columns fall in different cache sets.
        self.staged_stride = (self.n_table_rows // CACHE_LINE + 1 | 1) * CACHE_LINE
        self.origin = Point(self.arena.doubles(size), self.arena.doubles(size), 0)
        copy(size - 1, base.current.params, self.origin.params)
        # The series are in the same units, and about a point that must not be rounded.
        if series is None:
            base.objective.units.to_caller(self.origin.params)
            self.objective.units.from_caller(self.origin.params)
        if self.is_warm and not (self.restarts or self.objective.is_wide
                                 or self.objective.is_quadratic):
            self.hessian = self.arena.doubles(size * size)
            self.approach = Approach(self.objective, self.solver.tol)
            with nogil:
                self.design.hold_if_small()
                _take_base_ancillary(self)
                self.objective.evaluate(&self.origin, self.hessian)
            if series is not None:
                self.batched_fits = BatchedFits(self.objective, series, self.solver.tol)
                self.batched_fits.origin, self.batched_fits.hessian = self.origin, self.hessian
                self.batched_fits.dropped = base.dropped

    def __dealloc__(self):
        release(&self.staging)

    def turn_to(self, DenseDesign candidates, Py_ssize_t first):
        """The next problems are the columns of one array, numbered from `first`."""
        self.candidates = candidates
        self.first_candidate = first
        self.item_size = candidates.arrays[0].itemsize
        self.staged = <char*>reserve(&self.staging,
                                     self.staged_stride * CACHE_LINE // sizeof(double))

    cdef int fit_chunk(self, const Py_ssize_t* problems, Py_ssize_t count) except -1 nogil:
        """A chunk's problems are consecutive."""
        cdef Py_ssize_t i
        self.n_staged = 0
        for i in range(count):
            self.objective.leave_basis()
            if self.batched_fits is None:
                _fit_alone(self, problems[i], _staged(self, problems[i], count - i))
                continue
            if i % BATCH_SIZE == 0:
                self.batched_fits.run(_columns(self, problems[i],
                                               min(count - i, <Py_ssize_t>BATCH_SIZE)))
            if not _takes_from_batched_fits(self, problems[i], i % BATCH_SIZE):
                _fit_alone(self, problems[i], _columns(self, problems[i], 1))
        return 0


cdef packing.Source _columns(ScreenFitter self, Py_ssize_t problem,
                             Py_ssize_t count) noexcept nogil:
    cdef packing.Source source = self.candidates.sources[0]
    source.data += (problem - self.first_candidate) * source.column_stride
    source.width = count
    return source


cdef packing.Source _staged(ScreenFitter self, Py_ssize_t problem,
                            Py_ssize_t n_left) noexcept nogil:
    """A candidate's column, made contiguous together with the next ones."""
    cdef Py_ssize_t size = self.item_size, stride = self.staged_stride * size
    cdef packing.Source source = _columns(self, problem, min(n_left, CACHE_LINE // size))
    if source.column_stride == size and source.row_stride != size:
        if not 0 <= problem - self.first_staged < self.n_staged:
            self.first_staged, self.n_staged = problem, source.width
            stage_columns(&source, self.n_table_rows, self.staged, stride)
        source.data = self.staged + (problem - self.first_staged) * stride
        source.row_stride = size
    source.width = 1
    return source


cdef bint _takes_from_batched_fits(ScreenFitter self, Py_ssize_t problem,
                                   Py_ssize_t place) except -1 nogil:
    """Record the candidate if its result holds. Few records read its column, so it stays put."""
    if not self.batched_fits.has_arrived(place):
        return False
    cdef packing.Source* border = (<DenseDesign>self.design.border).sources
    cdef packing.Source usual = border[0]
    border[0] = _columns(self, problem, 1)
    _take_up_border(self)
    self.solver.null_value = self.base.null_value
    cdef bint holds = self.batched_fits.hand_over(place, self.solver)
    if holds:
        self.record(problem)
        _record_base_value(self, problem, self.base)
    border[0] = usual
    return holds


cdef int _fit_alone(ScreenFitter self, Py_ssize_t problem, packing.Source source) except -1 nogil:
    cdef double scale = 1, shift = 0
    packing.pack(&source, 0, NULL, self.n_table_rows, 0, &scale, &shift, self.column, 0)
    if self.refit is None or not _fit_complete_rows(self, problem):
        _fit_candidate(self, problem)
    return 0


cdef int _take_up_border(ScreenFitter self) except -1 nogil:
    self.design.hold_if_small()
    self.design.renew_border(self.objective.centers)
    return self.objective.renew_columns()


cdef int _take_base_ancillary(ScreenFitter self) except -1 nogil:
    if self.objective.ancillary is None:
        return 0
    return self.objective.ancillary.move_to(self.base.objective.ancillary.value)


cdef int _fit_candidate(ScreenFitter self, Py_ssize_t problem) except -1 nogil:
    if self.restarts:
        self.objective.restart()
    _take_up_border(self)
    _take_base_ancillary(self)
    if not self.is_warm:
        self.solve()
    elif self.approach is None:
        copy(self.solver.size, self.origin.params, self.guess)
        self.solve_from_guess(0)
    else:
        _approach(self, self.approach)
        copy(self.solver.size, self.approach.current.params, self.guess)
        self.solve_from_guess(self.approach.n_iter)
    self.record(problem)
    return _record_base_value(self, problem, self.base)


cdef int _record_base_value(ScreenFitter self, Py_ssize_t problem, Solver base) except -1 nogil:
    cdef Py_ssize_t j, count = 0
    if self.pinned is None:
        self.base_values[problem] = base.current.value
    elif self.solver.status != INVALID:
        for j in range(self.base.size):
            self.guess[count] = (self.origin.params[j] if base is self.base
                                 else self.solver.current.params[j])
            count += not self.base.dropped[j]
        self.pinned.run(self.guess)
        self.base_values[problem] = self.pinned.current.value
    return 0


cdef bint _fit_complete_rows(ScreenFitter self, Py_ssize_t problem) except -1 nogil:
    """If the candidate has NaNs, fit both models without their rows, and return True."""
    cdef Py_ssize_t i, row, count = 0
    if not isnan(dot(self.n_table_rows, self.column, self.column)):
        return False
    for i in range(self.n_rows):
        row = i if self.rows == NULL else self.rows[i]
        self.complete_rows[count] = row
        count += not isnan(self.column[row])
    if count == self.n_rows:
        return False
    if count:
        (<Regression>self.refit.objective).design.select(0, self.complete_rows, count)
        (<Regression>self.refit.objective).restart()
        self.refit.run(NULL)
        self.take_rows(0, self.complete_rows, count)
        self.solve()
        self.record(problem)
        _record_base_value(self, problem, self.refit)
        self.take_rows(0, self.rows, self.n_rows)
    return True


cdef int _approach(ScreenFitter self, Approach steps) except -1 nogil:
    """Step from the base fit, whose Hessian lacks only the candidate's row."""
    cdef Py_ssize_t last = steps.size - 1
    copy(steps.size, self.origin.params, steps.current.params)
    self.objective.evaluate(&steps.current, NULL)
    clear(last, self.guess)
    self.guess[last] = 1
    self.objective.hessian_free.multiply(steps.current.params, self.guess, steps.work)
    copy(steps.size * steps.size, self.hessian, steps.hessian.matrix())
    set_border(last, steps.work, steps.work[last] + self.objective.penalty.ridge[last],
               steps.hessian.matrix())
    cdef bint goes_on = steps.begin_bordered(self.base.dropped)
    while goes_on:
        steps.evaluate(&steps.trial, False)
        goes_on = steps.advance()
    return 0
